# @package _global_
defaults:
  - /scenario: tables
  - /method: others

replicates: 10
experiment:
  title: Selection on the hard tables, among four null columns and six signals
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
