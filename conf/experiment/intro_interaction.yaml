# @package _global_
defaults:
  - /scenario: interaction
  - /method: forest

replicates: 200
experiment:
  title: CRRT beside CRT and CPT, with forests
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.05, 0.1, 0.15, 0.2, 0.25]}
  under_null: {values: [0]}
  panels:
    intro:
      scenario: intro
      methods: [crt_forest, cpt_forest, crrt_forest_4, dcrt_forest_12, hrt_forest_05]
  claims:
    - text: CRRT has about the power of CRT and CPT (at most 0.1 less on average).
      checks:
        - methods: [crrt_forest_4]
          values: [0.05, 0.1, 0.15, 0.2, 0.25]
          minus: {methods: [crt_forest, cpt_forest]}
          pool: [values]
          at_least: -0.1
    - text: CRT and CPT take at least 10 times as long as CRRT.
      checks:
        - measure: seconds
          methods: [crt_forest, cpt_forest]
          over: {methods: [crrt_forest_4]}
          pool: [values]
          at_least: 10
