# @package _global_
defaults:
  - /scenario: tables
  - /method: others

replicates: 20
experiment:
  title: The default test where z also has noisy measures of what x and y share
  sweep:
    parameter: table
    label: Table
    phrase: the table {}
    ordered: false
    values: [linear, season, weekend, site_codes, site_slopes, step, eligibility, subgroup, three_way,
             smooth, map, log_income, missing_code, shared_spread, group_averages, noisy_corner,
             rare_exposure, mutations, heavy_tails,
             night_shift, body_mass, triage, ring_road, best_of_four, school_years, growth_spurts,
             chequers, tax_brackets, heaped_ages, symptoms, noisy_labs, one_pair_of_forty,
             dose_per_kilo, two_towns, growing_noise,
             payday, lockdown, either_rule, clinic_trends, top_coded, mismatch, epistasis,
             age_bands, price_lists, river, discordant]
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
