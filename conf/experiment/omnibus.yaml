# @package _global_
defaults:
  - /scenario: [regression, interaction, shapes]
  - /method: [auto, lasso, logistic, forest]

replicates: 200
experiment:
  title: The default statistic against ten kinds of dependence
  sweep: {parameter: effect, label: Effect β₀, values: [0, 0.1, 0.2, 0.3]}
  under_null: {values: [0]}
  panels:
    linear: &linear
      scenario: linear
      values: [0, 0.1, 0.15, 0.2]
      methods: [crrt_auto, crrt_lasso_4, crrt_forest_4, dcrt_lasso_0, hrt_lasso_05]
    wide: {<<: *linear, scenario: wide}
    logistic:
      scenario: logistic
      values: [0, 0.2, 0.4, 0.6]
      methods: [crrt_auto, crrt_logistic_4, crrt_forest_4, dcrt_logistic_0, hrt_logistic_05]
    model_1:
      scenario: model_1
      values: [0, 0.015, 0.03, 0.045]
      methods: &forests [crrt_auto, crrt_lasso_4, crrt_forest_4, dcrt_forest_ols_12, hrt_forest_05]
    model_2: {scenario: model_2, values: [0, 0.06, 0.12, 0.18], methods: *forests}
    model_3: {scenario: model_3, values: [0, 0.024, 0.032, 0.04], methods: *forests}
    curvature: {scenario: curvature, values: [0, 0.06, 0.12, 0.18], methods: *forests}
    sparse_interaction: {scenario: sparse_interaction, methods: *forests}
    threshold: {<<: *linear, scenario: threshold, values: [0, 0.25, 0.5, 0.75]}
    spread: {scenario: spread, methods: *forests}
  # Power is averaged over each panel's values of β₀ above 0.
  claims:
    - text: The default holds its level (at most 0.07, averaged over the panels).
      checks: [{methods: [crrt_auto], values: [0], pool: [panels], at_most: 0.07}]
    - text: In every panel, its power is within 0.07 of that of the best other method.
      checks:
        - &ahead
          methods: [crrt_auto]
          values: ["0.*"]
          minus: {methods: ["*"]}
          pool: [values]
          at_least: -0.07
    - text: In the interaction panels, it has more power than every other method.
      checks: [{<<: *ahead, panels: [model_*, sparse_interaction], at_least: 0}]
    - text: It costs no more than the CRRT with the lasso, or with the logistic lasso.
      checks:
        - {measure: seconds, methods: [crrt_auto], over: {methods: [crrt_l*]}, pool: [values], at_most: 1}
