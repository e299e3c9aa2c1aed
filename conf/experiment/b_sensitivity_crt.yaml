# @package _global_
defaults:
  - /scenario: two_signals
  - /method: resamples

replicates: 100
experiment:
  title: What more copies buy the CRT
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3, 0.4]}
  under_null: {values: [0]}
  panels:
    linear:
      scenario: two_signals_linear
      methods: &lasso [crt_lasso_b100, crt_lasso_b200, crt_lasso_b500]
    wide: {scenario: two_signals_wide, methods: *lasso}
    logistic:
      scenario: two_signals_logistic
      methods: [crt_logistic_b100, crt_logistic_b200, crt_logistic_b500]
  claims:
    - text: Raising b from 200 to 500 gains little power (at most 0.05 on average).
      checks:
        - methods: ["*_b500"]
          values: [0.1, 0.2, 0.3, 0.4]
          minus: {methods: ["*_b200"]}
          pool: [values, methods]
          at_most: 0.05
