# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso, logistic]

replicates: 500
experiment:
  title: Type 1 error when the assumed law of X ignores Z
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests assume that x is
    independent of z, but its mean is θz₁ / 2.
  parameters: {law: ignores_z}
  sweep: {parameter: theta, label: Misspecification θ, values: [0, 0.2, 0.4, 0.6, 0.8, 1]}
  under_null: {panels: ["*"]}
  panels:
    ols:
      label: Linear, fitted by OLS
      scenario: linear
      methods: [crrt_ols_1, crrt_ols_2, crrt_ols_4, dcrt_ols_0, dcrt_ols_12]
    linear:
      scenario: linear
      methods: &lasso [crrt_lasso_1, crrt_lasso_2, crrt_lasso_4, dcrt_lasso_0, dcrt_lasso_12]
    wide: {scenario: wide, methods: *lasso}
    logistic:
      scenario: logistic
      methods: [crrt_logistic_1, crrt_logistic_2, crrt_logistic_4, dcrt_logistic_0, dcrt_logistic_12]
  claims:
    - text: The error grows with θ (averaged over methods, it is higher at θ = 1 than at 0, in each panel).
      checks: [{values: [1], minus: {values: [0]}, pool: [methods], at_least: 0}]
    - text: The error grows less for CRRT than for dCRT (averaged over θ > 0, in each panel).
      checks:
        - methods: [crrt_*]
          values: [0.2, 0.4, 0.6, 0.8, 1]
          label: the CRRT
          minus: {methods: [dcrt_*], label: the dCRT}
          pool: [values, methods]
          at_most: 0
    - text: At θ = 1 in the linear panel, CRRT lasso 1 stays under 0.1.
      checks: [{panels: [linear], values: [1], methods: [crrt_lasso_1], at_most: 0.1}]
    - text: At θ = 1 in the linear panel, dCRT lasso 12 reaches 0.25 (at least 0.2).
      checks: [{panels: [linear], values: [1], methods: [dcrt_lasso_12], at_least: 0.2}]
    - text: Logistic CRRT stays under 0.1 at every θ (averaged over batch counts).
      checks: [{panels: [logistic], methods: [crrt_*], label: the CRRT, pool: [methods], at_most: 0.1}]
