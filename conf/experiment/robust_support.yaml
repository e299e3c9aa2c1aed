# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso]

replicates: 1000
experiment:
  title: How the error of robust_fixed depends on whether z₁ affects y
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests assume that x is
    independent of z, but its mean is θz₁ / 2.
  parameters: {law: ignores_z}
  sweep: {parameter: theta, label: Misspecification θ, values: [0.5, 1]}
  under_null: {panels: ["*"]}
  panels:
    redrawn:
      label: Any support
      scenario: linear
      methods: &methods [crrt_ols_1, crrt_lasso_1, crrt_lasso_4, dcrt_lasso_0, dcrt_lasso_12]
    with_z1: {label: With z₁, scenario: linear, parameters: {support: with_z1}, methods: *methods}
    without_z1: {label: Without z₁, scenario: linear, parameters: {support: without_z1}, methods: *methods}
    one_beta_with_z1:
      {label: One β with z₁, scenario: linear, parameters: {support: with_z1, beta_seed: 0}, methods: *methods}
  claims:
    - text: With z₁ in the support of β, dCRT lasso 12 reaches 0.25 (at least 0.2) at θ = 1.
      checks:
        - {panels: ["*with_z1"], values: [1], methods: [dcrt_lasso_12], at_least: 0.2, holds: somewhere}
