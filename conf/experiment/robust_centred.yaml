# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso, logistic]

replicates: 500
experiment:
  title: How the dCRT's error in robust_nonlinear depends on centring
  sweep: {parameter: theta, label: Misspecification θ, values: [0, 0.6, 1]}
  under_null: {panels: ["*"]}
  panels:
    linear_quadratic: &lasso
      scenario: linear
      parameters: {law: quadratic}
      methods: [dcrt_lasso_0, dcrt_lasso_0_centred]
    linear_cubic: {<<: *lasso, parameters: {law: cubic}}
    linear_tanh: &tanh {<<: *lasso, parameters: {law: tanh}, values: [0, 2, 5]}
    ols_tanh: {<<: *tanh, methods: [dcrt_ols_0, dcrt_ols_0_centred]}
    wide_tanh: {<<: *tanh, scenario: wide}
    logistic_tanh: {<<: *tanh, scenario: logistic, methods: [dcrt_logistic_0, dcrt_logistic_0_centred]}
  claims:
    - text: The centred dCRT turns conservative (under 0.05, averaged over the panels and θ ≥ 0.6).
      checks:
        - {methods: ["*_centred"], values: [0.6, 1, 2, 5], pool: [panels, values, methods], at_most: 0.05}
