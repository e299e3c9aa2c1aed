# @package _global_
defaults:
  - /scenario: tables
  - /method: intervals
  - /sweep: hard_tables

replicates: 100
experiment:
  title: Coverage and width of the default's 95% interval on hard tables, with no law given
  description: There are 500 rows, and an effect that an oracle would find four times in five, or twice that.
  parameters: {n: 500, effect: 2.8}
  measures: [coverage, bias, width]
  panels:
    hard: {scenario: hard, methods: [inverted]}
    doubled: {scenario: hard, parameters: {effect: 5.6}, methods: [inverted]}
    plain: {scenario: hard, methods: [inverted, least_squares], values: [linear]}
  claims:
    - text: Averaged over the hard tables, the coverage is at least 0.92.
      checks: [{panels: [hard, doubled], measure: coverage, pool: [values], at_least: 0.92}]
    - text: On any one table it is at least 0.85.
      checks: [{panels: [hard, doubled], measure: coverage, pool: [panels], at_least: 0.85}]
    - text: On the plain table, the interval is at most 1.25 times as wide as the oracle's.
      checks:
        - {panels: [plain], measure: width, methods: [inverted], over: {methods: [least_squares]}, at_most: 1.25}
