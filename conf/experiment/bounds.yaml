# @package _global_
defaults:
  - /scenario: regression
  - /method: [yardsticks, lasso]

replicates: 2000
experiment:
  title: The type 1 error beside its bounds for the level 0.05, when the mean of X is shifted
  description: >-
    x has no effect on y (β₀ = 0), so every rejection is an error. The mean of x is higher than
    the tests assume, by the shift. The plain lines are the paper's bounds on the error.
  parameters: {law: shifted}
  sweep: {parameter: theta, label: Shift of the mean, phrase: "a shift of {}", values: [0, 0.01, 0.025, 0.05, 0.1, 0.15]}
  under_null: {panels: ["*"]}
  guides: [upper_1, upper_2, upper_3, lower_1, lower_2]
  panels:
    linear: {scenario: linear, methods: [worst_case, crrt_lasso_4]}
  claims:
    - text: The worst statistic's error is at most each upper bound (to within 0.02).
      checks:
        - &upper {methods: [worst_case], minus: {measure: upper_1}, at_most: 0.02}
        - {<<: *upper, minus: {measure: upper_2}}
        - {<<: *upper, minus: {measure: upper_3}}
    - text: The worst statistic's error is at least each lower bound (to within 0.02).
      checks:
        - &lower {methods: [worst_case], minus: {measure: lower_1}, at_least: -0.02}
        - {<<: *lower, minus: {measure: lower_2}}
    - text: The lasso, which fits an intercept, holds its level (at most 0.075) at every shift.
      checks: [{methods: [crrt_lasso_4], at_most: 0.075}]
