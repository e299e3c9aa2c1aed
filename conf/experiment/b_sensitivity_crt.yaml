# @package _global_
defaults:
  - /scenario: two_signals
  - /method: [lasso, logistic, resamples]

replicates: 100
experiment:
  title: What more copies buy the CRT
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3, 0.4]}
  under_null: {values: [0]}
  grid:
    n_resamples: {values: [100, 200, 500], label: b, suffix: _b}
  panels:
    linear: {scenario: two_signals_linear, methods: &lasso [crt_lasso]}
    wide: {scenario: two_signals_wide, methods: *lasso}
    logistic: {scenario: two_signals_logistic, methods: [crt_logistic]}
  claims:
    - text: Raising b from 200 to 500 gains little power (at most 0.05 on average).
      checks:
        - methods: ["*_b500"]
          values: [0.1, 0.2, 0.3, 0.4]
          minus: {methods: ["*_b200"]}
          pool: [values, methods]
          at_most: 0.05
