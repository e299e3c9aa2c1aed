# @package _global_
defaults:
  - /scenario: tables
  - /method: others
  - /sweep: hard_tables

replicates: 20
experiment:
  title: The default test where z also has noisy measures of what x and y share
  under_null: {panels: [null_*]}
  measures: [rejection_rate, silent_rejections]
  panels:
    null_1: &one {scenario: hard, parameters: {n: 500, proxies: 1}, methods: [crrt_default], label: "no effect, 500 rows, one proxy"}
    null_3: {<<: *one, parameters: {n: 500, proxies: 3}, label: "no effect, 500 rows, three proxies"}
    null_10: {<<: *one, parameters: {n: 500, proxies: 10}, label: "no effect, 500 rows, ten proxies"}
    null_5000: {<<: *one, parameters: {n: 5000, proxies: 3}, label: "no effect, 5,000 rows, three proxies"}
    power: {<<: *one, parameters: {n: 500, proxies: 3, effect: 2.8}, label: "an effect, 500 rows, three proxies"}
  claims:
    - text: Averaged over the tables, the error is at most 0.08 in each panel.
      checks: [{panels: [null_*], pool: [values], at_most: 0.08}]
    - text: Where an oracle's power is 0.8, the default's is at least 0.6 on average.
      checks: [{panels: [power], pool: [values], at_least: 0.6}]
