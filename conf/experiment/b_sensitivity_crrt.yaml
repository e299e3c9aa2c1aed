# @package _global_
defaults:
  - /scenario: two_signals
  - /method: resamples

replicates: 100
experiment:
  title: What more copies buy the CRRT
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3, 0.4]}
  under_null: {values: [0]}
  panels:
    linear:
      scenario: two_signals_linear
      methods: [crrt_lasso_b199, crrt_lasso_b1999, crrt_lasso_b49999]
  claims:
    - text: Raising b from 199 to 49999 gains little power (at most 0.05 on average).
      checks:
        - methods: ["*_b49999"]
          values: [0.1, 0.2, 0.3, 0.4]
          minus: {methods: ["*_b199"]}
          pool: [values, methods]
          at_most: 0.05
