# @package _global_
defaults:
  - /scenario: regression
  - /method: [ols, lasso, logistic]

replicates: 500
experiment:
  title: Type 1 error when the law of X is estimated from unlabeled rows
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The tests are not told the law
    of X given Z. They use a scaled lasso fitted to N further rows of x and z.
  parameters: {law: unlabeled}
  sweep:
    parameter: n_unlabeled
    label: Unlabeled rows N
    phrase: "{} unlabeled rows"
    values: [50, 100, 200, 500, 1000]
    log: true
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
    - text: CRRT and dCRT hold a level of about 0.05 (at most 0.075, averaged over N).
      checks: [{pool: [values], at_most: 0.075}]
    - text: CRRT is steadier. Averaged over panels and methods, it stays within 0.025 of the level at every N, and dCRT does not.
      checks:
        - {methods: [crrt_*], label: the CRRT, pool: [panels, methods], at_least: 0.025, at_most: 0.075}
        - {methods: [dcrt_*], label: the dCRT, pool: [panels, methods], at_most: 0.025, holds: somewhere}
    - text: dCRT is conservative at N = 50 (averaged over panels and methods).
      checks: [{methods: [dcrt_*], label: the dCRT, values: [50], pool: [panels, methods], at_most: 0.05}]
