# @package _global_
defaults:
  - /scenario: regression
  - /method: lasso

replicates: 200
experiment:
  title: Power and cost in the linear model
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]}
  under_null: {values: [0]}
  panels:
    linear:
      scenario: linear
      methods:
        [crrt_lasso_1, crrt_lasso_2, crrt_lasso_4, dcrt_lasso_0, dcrt_lasso_12, crt_lasso,
         cpt_lasso, cprt_lasso_4, hrt_lasso_03, hrt_lasso_05, hrt_lasso_07]
  claims:
    - text: All tests hold their level (at most 0.12, which 200 replicates can resolve).
      checks: [{values: [0], at_most: 0.12}]
    - text: CRT and CPT take at least 10 times as long as CRRT, dCRT and HRT.
      checks:
        - measure: seconds
          methods: [crt_lasso, cpt_lasso]
          over: {methods: [crrt_*, dcrt_*, hrt_*]}
          pool: [values]
          at_least: 10
    - text: CRT and CPT have slightly more power than CRRT and dCRT (by 0 to 0.1 on average).
      checks:
        - methods: [crt_lasso, cpt_lasso]
          values: &effects [0.05, 0.1, 0.15, 0.2, 0.25, 0.3]
          minus: {methods: [crrt_*, dcrt_*]}
          pool: [values, methods]
          at_least: 0
          at_most: 0.1
    - text: HRT is conservative (under 0.04 with no effect).
      checks: [{methods: [hrt_*], label: the HRT, values: [0], pool: [methods], at_most: 0.04}]
    - text: HRT is weak (at least 0.1 less power than CRRT 4 on average).
      checks:
        - {methods: [hrt_*], values: *effects, minus: {methods: [crrt_lasso_4]}, pool: [values], at_most: -0.1}
    - text: dCRT 0, CRRT 2 and CRRT 4 have comparable power (within 0.05 on average).
      checks:
        - methods: [dcrt_lasso_0, crrt_lasso_2]
          values: *effects
          minus: {methods: [crrt_lasso_2, crrt_lasso_4]}
          pool: [values]
          at_least: -0.05
          at_most: 0.05
