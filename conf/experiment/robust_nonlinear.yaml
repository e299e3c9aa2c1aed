# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso, logistic]

replicates: 500
experiment:
  title: Type 1 error when the mean of X is not linear in Z
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests assume that x has the
    mean m = z₁ / 2, but it is m + θm², m + θm³ or tanh(θm) / θ.
  sweep: {parameter: theta, label: Misspecification θ, values: [0, 0.2, 0.4, 0.6, 0.8, 1]}
  under_null: {panels: ["*"]}
  # Each panel is named for the model of y, then for the mean of X.
  panels:
    ols_quadratic: &ols
      label: "{response} y by OLS, {law} mean of x"
      scenario: linear
      parameters: &quadratic {law: quadratic}
      methods: [crrt_ols_1, crrt_ols_2, crrt_ols_4, dcrt_ols_0, dcrt_ols_12]
    ols_cubic: {<<: *ols, parameters: &cubic {law: cubic}}
    ols_tanh: {<<: *ols, parameters: &tanh {law: tanh}, values: &to_five [0, 1, 2, 3, 4, 5]}
    linear_quadratic: &lasso
      label: "{response} y, {p} columns, {law} mean of x"
      scenario: linear
      parameters: *quadratic
      methods: [crrt_lasso_1, crrt_lasso_2, crrt_lasso_4, dcrt_lasso_0, dcrt_lasso_12]
    linear_cubic: {<<: *lasso, parameters: *cubic}
    linear_tanh: {<<: *lasso, parameters: *tanh, values: *to_five}
    cubic_quadratic: {<<: *lasso, scenario: cubic}
    cubic_cubic: {<<: *lasso, scenario: cubic, parameters: *cubic}
    cubic_tanh: {<<: *lasso, scenario: cubic, parameters: *tanh, values: *to_five}
    wide_quadratic: {<<: *lasso, scenario: wide}
    wide_cubic: {<<: *lasso, scenario: wide, parameters: *cubic}
    wide_tanh: {<<: *lasso, scenario: wide, parameters: *tanh, values: *to_five}
    logistic_quadratic: &logistic
      label: "binary y, {law} mean of x"
      scenario: logistic
      parameters: *quadratic
      methods: [crrt_logistic_1, crrt_logistic_2, crrt_logistic_4, dcrt_logistic_0, dcrt_logistic_12]
    logistic_cubic: {<<: *logistic, parameters: *cubic}
    logistic_tanh: {<<: *logistic, parameters: *tanh, values: *to_five}
  claims:
    - text: Misspecification moves the error either way, above 0.05 in places and below it in others.
      checks:
        - {values: &wrong [0.6, 0.8, 1, 2, 3, 4, 5], pool: [values], at_least: 0.05, holds: somewhere}
        - {values: *wrong, pool: [values], at_most: 0.05, holds: somewhere}
    - text: dCRT mostly turns conservative (under 0.05, averaged over the panels and θ ≥ 0.6).
      checks: [{methods: [dcrt_*], label: the dCRT, values: *wrong, pool: [panels, values, methods], at_most: 0.05}]
