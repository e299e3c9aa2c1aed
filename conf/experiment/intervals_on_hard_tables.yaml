# @package _global_
defaults:
  - /scenario: tables
  - /method: intervals

replicates: 100
experiment:
  title: Coverage and width of the default's 95% interval on hard tables, with no law given
  description: There are 500 rows, and an effect that an oracle would find four times in five, or twice that.
  parameters: {n: 500, effect: 2.8}
  sweep:
    parameter: table
    label: Table
    ordered: false
    values: [linear, season, weekend, site_codes, site_slopes, step, eligibility, subgroup, three_way,
             smooth, map, log_income, missing_code, shared_spread, group_averages, noisy_corner,
             rare_exposure, mutations, heavy_tails,
             night_shift, body_mass, triage, ring_road, best_of_four, school_years, growth_spurts,
             chequers, tax_brackets, heaped_ages, symptoms, noisy_labs, one_pair_of_forty,
             dose_per_kilo, two_towns, growing_noise,
             payday, lockdown, either_rule, clinic_trends, top_coded, mismatch, epistasis,
             age_bands, price_lists, river, discordant]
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
