# @package _global_
# Needs the `dev` extra, for the peers and the public tables.
defaults:
  - /scenario: tables
  - /method: [auto, peers]

replicates: 25
experiment:
  title: The default test beside KCI, RCIT and a boosted GCM, on 500 rows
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
  under_null: {panels: [null_500, public_500]}
  panels:
    null_500: &hard
      label: no effect
      scenario: hard
      parameters: {n: 500}
      methods: &methods [crrt_auto, boosted_gcm, kci, rcit]
    power_500: {<<: *hard, parameters: {n: 500, effect: 2.8}, label: an effect}
    public_500:
      label: real outcomes
      scenario: public
      parameters: {n: 500}
      methods: *methods
      values: [diamonds, wages, flights, hotels, weather, storms, movies, careers, deliveries,
               doctors, baseball, colleges, pharmacies, food, incomes, vocabulary, earnings,
               rodents, crashes, chemistry, hours, teenagers, voters, births, census, pupils,
               lectures, counties, infections, parties]
  claims:
    - text: On average, the default errs less often than each peer.
      checks:
        - {panels: [null_500, public_500], methods: [crrt_auto], minus: {methods: ["*"]}, pool: [values], at_most: 0}
