# @package _global_
defaults:
  - /scenario: two_signals
  - /method: [lasso, logistic, resamples]

replicates: 100
experiment:
  title: What more copies buy the dCRT
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3, 0.4]}
  under_null: {values: [0]}
  grid:
    n_resamples: {values: [100, 200, 50000], label: b, suffix: _b}
  panels:
    linear: {scenario: two_signals_linear, methods: &lasso [dcrt_lasso_0, dcrt_lasso_2, dcrt_lasso_12]}
    wide: {scenario: two_signals_wide, methods: *lasso}
    logistic: {scenario: two_signals_logistic, methods: [dcrt_logistic_0, dcrt_logistic_2, dcrt_logistic_12]}
  claims:
    - text: Raising b from 200 to 50000 gains little power (at most 0.05 on average).
      checks:
        - methods: ["*_b50000"]
          values: [0.1, 0.2, 0.3, 0.4]
          label: the dCRT with 50000 copies
          minus: {methods: ["*_b200"], label: the dCRT with 200}
          pool: [values, methods]
          at_most: 0.05
