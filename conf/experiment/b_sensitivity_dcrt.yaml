# @package _global_
defaults:
  - /scenario: two_signals
  - /method: resamples

replicates: 100
experiment:
  title: What more copies buy the dCRT
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3, 0.4]}
  under_null: {values: [0]}
  panels:
    linear:
      scenario: two_signals_linear
      methods: &lasso
        [dcrt_lasso_0_b100, dcrt_lasso_0_b200, dcrt_lasso_0_b50000,
         dcrt_lasso_2_b100, dcrt_lasso_2_b200, dcrt_lasso_2_b50000,
         dcrt_lasso_12_b100, dcrt_lasso_12_b200, dcrt_lasso_12_b50000]
    wide: {scenario: two_signals_wide, methods: *lasso}
    logistic:
      scenario: two_signals_logistic
      methods:
        [dcrt_logistic_0_b100, dcrt_logistic_0_b200, dcrt_logistic_0_b50000,
         dcrt_logistic_2_b100, dcrt_logistic_2_b200, dcrt_logistic_2_b50000,
         dcrt_logistic_12_b100, dcrt_logistic_12_b200, dcrt_logistic_12_b50000]
  claims:
    - text: Raising b from 200 to 50000 gains little power (at most 0.05 on average).
      checks:
        - methods: ["*_b50000"]
          values: [0.1, 0.2, 0.3, 0.4]
          minus: {methods: ["*_b200"]}
          pool: [values, methods]
          at_most: 0.05
