# @package _global_
defaults:
  - /scenario: tables
  - /method: others

replicates: 100
experiment:
  title: The default test where x and y share a rough pattern over a map, with no effect
  sweep:
    parameter: table
    label: Map
    phrase: the map {}
    ordered: false
    values: [terrain, terrain_in_towns, photograph, stretched_field, skewed_field, field_on_a_grid]
  under_null: {panels: ["*"]}
  measures: [rejection_rate, silent_rejections]
  panels:
    null_500: &maps {scenario: hard, parameters: {n: 500}, methods: [crrt_default], label: 500 rows}
    null_5000: {<<: *maps, parameters: {n: 5000}, label: "5,000 rows"}
    proxies_500: {<<: *maps, parameters: {n: 500, proxies: 2}, label: "500 rows, two proxies"}
  claims:
    - text: Averaged over the maps, the error is at most 0.12, as on a smooth map.
      checks: [{pool: [values], at_most: 0.12}]
    - text: Averaged over the maps, the test holds its level or warns (at most 0.08 with no note).
      checks: [{measure: silent_rejections, pool: [values], at_most: 0.08}]
