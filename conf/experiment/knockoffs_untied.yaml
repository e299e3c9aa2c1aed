# @package _global_
defaults:
  - /scenario: many_signals
  - /method: knockoffs

replicates: 200
experiment:
  title: Multiple knockoffs when no scores tie
  sweep: {parameter: effect, label: Signal size, values: [0.05, 0.1, 0.15, 0.2, 0.25]}
  measures: [false_discovery_rate, power]
  guides: [target_rate]
  panels:
    linear:
      scenario: many_signals
      methods:
        [multiple_untied_knockoffs_11, multiple_untied_knockoffs_23,
         modified_untied_knockoffs_11, modified_untied_knockoffs_23]
  claims:
    - text: Every filter holds the false discovery rate at 0.2 (at most 0.22, averaged over sizes).
      checks: [{measure: false_discovery_rate, pool: [values], at_most: 0.22}]
    - text: The modified filter has more power than Gimenez and Zou's, at b = 11 and at b = 23.
      checks:
        - &gain {measure: power, methods: [modified_*_11], minus: {methods: [multiple_*_11]}, pool: [values], at_least: 0}
        - {<<: *gain, methods: [modified_*_23], minus: {methods: [multiple_*_23]}}
