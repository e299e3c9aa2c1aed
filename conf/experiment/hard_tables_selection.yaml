# @package _global_
defaults:
  - /scenario: tables
  - /method: others
  - /sweep: hard_tables

replicates: 10
experiment:
  title: Selection on the hard tables, among four null columns and six signals
  measures: [false_discovery_rate, silent_discovery_rate, power]
  guides: [target_rate]
  panels:
    hard_500:
      label: 500 rows
      scenario: hard_columns
      parameters: {n: 500}
      methods: [select_default, select_knockoffs, select_multiple, select_modified]
  claims:
    - text: Averaged over the tables, the default holds the false discovery rate at 0.2.
      checks: [{measure: false_discovery_rate, methods: [select_default], pool: [values], at_most: 0.2}]
    - text: Averaged over the tables, each method holds that rate or warns (at most 0.2 with no note).
      checks: [{measure: silent_discovery_rate, pool: [values], at_most: 0.2}]
