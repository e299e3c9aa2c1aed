# @package _global_
defaults:
  - /scenario: interaction
  - /method: forest

replicates: 200
experiment:
  title: Power and cost when x interacts with every column of z
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.015, 0.03, 0.045, 0.06, 0.075]}
  under_null: {values: [0]}
  panels:
    model_1:
      scenario: model_1
      methods: &forests
        [crrt_forest_1, crrt_forest_2, crrt_forest_4, dcrt_forest_12, dcrt_forest_24,
         dcrt_forest_ols_12, dcrt_forest_ols_24, hrt_forest_05, hrt_forest_07]
    model_2: {scenario: model_2, methods: *forests, values: [0, 0.06, 0.12, 0.18, 0.24, 0.3]}
    model_3: {scenario: model_3, methods: *forests, values: [0, 0.008, 0.016, 0.024, 0.032, 0.04]}
  # Power is averaged over each panel's values of β₀.
  claims:
    - text: In model 1, every CRRT has more power than every dCRT and HRT.
      checks:
        - {panels: [model_1], methods: [crrt_*], minus: {methods: [dcrt_*, hrt_*]}, pool: [values], at_least: 0}
    - text: In model 1, 4 batches have more power than 1 or 2.
      checks:
        - {panels: [model_1], methods: [crrt_forest_4], minus: {methods: [crrt_*]}, pool: [values], at_least: 0}
    - text: Keeping 24 columns gains nothing over 12 (at most 0.03).
      checks:
        - methods: [dcrt_*_24]
          minus: {methods: [dcrt_*_12]}
          pool: [panels, values, methods]
          at_most: 0.03
    - text: In models 2 and 3, CRRT 4 is the most powerful.
      checks:
        - panels: [model_2, model_3]
          methods: [crrt_forest_4]
          minus: {methods: ["*"]}
          pool: [values]
          at_least: 0
    - text: In models 2 and 3, dCRT 12 with forests takes at least 4 times as long as CRRT 4.
      checks:
        - measure: seconds
          panels: [model_2, model_3]
          methods: [dcrt_forest_12]
          over: {methods: [crrt_forest_4]}
          pool: [values]
          at_least: 4
