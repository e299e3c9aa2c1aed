# @package _global_
# Needs the `dev` extra, for the peers and the public tables.
defaults:
  - /scenario: tables
  - /method: [auto, peers]
  - /sweep: hard_tables

replicates: 25
experiment:
  title: The default test beside KCI, RCIT and a boosted GCM, on 500 rows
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
