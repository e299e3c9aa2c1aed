# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso, logistic]

replicates: 500
experiment:
  title: How the dCRT's error in robust_nonlinear depends on centring
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests assume that x has the
    mean m = z₁ / 2, but it is m + θm², m + θm³ or tanh(θm) / θ.
  sweep: {parameter: theta, label: Misspecification θ, values: [0, 0.6, 1]}
  under_null: {panels: ["*"]}
  panels:
    linear_quadratic: &lasso
      label: "{response} y, {p} columns, {law} mean of x"
      scenario: linear
      parameters: {law: quadratic}
      methods: [dcrt_lasso_0, dcrt_lasso_0_centred]
    linear_cubic: {<<: *lasso, parameters: {law: cubic}}
    linear_tanh: &tanh {<<: *lasso, parameters: {law: tanh}, values: [0, 2, 5]}
    ols_tanh: {<<: *tanh, label: "linear y by OLS, tanh mean of x", methods: [dcrt_ols_0, dcrt_ols_0_centred]}
    wide_tanh: {<<: *tanh, scenario: wide}
    logistic_tanh: {<<: *tanh, scenario: logistic, methods: [dcrt_logistic_0, dcrt_logistic_0_centred]}
  claims:
    - text: The centred dCRT turns conservative (under 0.05, averaged over the panels and θ ≥ 0.6).
      checks:
        - {methods: ["*_centred"], values: [0.6, 1, 2, 5], pool: [panels, values, methods], at_most: 0.05}
