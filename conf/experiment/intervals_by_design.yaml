# @package _global_
defaults:
  - /scenario: trials
  - /method: intervals

replicates: 2000
experiment:
  title: Coverage of the 95% interval in small trials, and in clusters that were not randomized
  description: >-
    x adds 1 to y in every row. The noise is skewed, and age acts on y in a way that the interval's
    least squares does not fit.
  sweep:
    parameter: design
    label: Design
    ordered: false
    values: [complete, blocked, paired, clustered, known_law]
  measures: [coverage, bias, width]
  panels:
    exact: {scenario: trial, methods: [inverted]}
    estimated: {scenario: trial, methods: [inverted], values: [schools]}
  claims:
    - text: Where the interval is exact, its coverage is at least 0.94, averaged over the designs.
      checks: [{panels: [exact], measure: coverage, pool: [values], at_least: 0.94}]
    - text: With 30 unequal clusters that were not randomized, it is at least 0.925.
      checks: [{panels: [estimated], measure: coverage, at_least: 0.925}]
