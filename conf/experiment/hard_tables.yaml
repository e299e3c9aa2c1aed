# @package _global_
# Needs the `dev` extra, for the public tables.
defaults:
  - /scenario: tables
  - /method: auto
  - /sweep: hard_tables

replicates: 200
experiment:
  title: The default test on hard tables and on real outcomes, with no law given
  under_null: {panels: [null_*, public_*]}
  panels:
    null_500: &hard {scenario: hard, parameters: {n: 500}, methods: [crrt_auto], label: "no effect, 500 rows"}
    null_5000: {<<: *hard, parameters: {n: 5000}, label: "no effect, 5,000 rows"}
    power_500: {<<: *hard, parameters: {n: 500, effect: 2.8}, label: "an effect, 500 rows"}
    power_5000: {<<: *hard, parameters: {n: 5000, effect: 2.8}, label: "an effect, 5,000 rows"}
    public_500: &public
      label: real outcomes, 500 rows
      scenario: public
      parameters: {n: 500}
      methods: [crrt_auto]
      # Most of the last 31 were held out of the design.
      values: [diamonds, wages, flights, hotels, weather, storms, movies, careers, deliveries,
               doctors, baseball, colleges, pupils, pharmacies, food, incomes, vocabulary,
               earnings, rodents, crashes, chemistry, hours, teenagers, voters, births, census,
               lectures, counties, infections, parties, ratings, departures, households, districts,
               labs, inspections, women, classes, heat, electricity, trading, calls, swabs, insured]
    public_5000: {<<: *public, parameters: {n: 5000}, label: "real outcomes, 5,000 rows"}
    public_more_500:
      <<: *public
      label: further real outcomes, 500 rows
      # All but the first two, and jobs, were held out of the design.
      values: [obese, firms, ketchup, mothers, cities, grafts, resumes, petersen, drinks,
               migrants, goals, mathpnl, stops, probands, housing, computers, chains, loans, jobs,
               savers, visits, coders, tumours, polls, airfares, experience]
    null_50000:
      <<: *hard
      parameters: {n: 50000}
      values: [season, site_codes, step]
      label: no effect, 50,000 rows
  claims:
    - text: Averaged over the hard tables, the error is at most 0.08 at each size.
      checks: [{panels: [null_*], pool: [values], at_most: 0.08}]
    - text: On any one hard table, the error is at most 0.08, or 0.12 on smooth and map.
      checks:
        - {panels: [null_*], values: ["[!sm]*", "s[!m]*", "m[!a]*"], at_most: 0.08}
        - {panels: [null_500, null_5000], values: [smooth, map], at_most: 0.12}
    - text: On real outcomes, the error is at most 0.08 on average.
      checks: [{panels: [public_*], pool: [values], at_most: 0.08}]
    - text: On any one real outcome, the error is at most 0.15.
      checks: [{panels: [public_*], at_most: 0.15}]
    - text: Where an oracle's power is 0.8, the default's is at least 0.6 on average.
      checks: [{panels: [power_*], pool: [values], at_least: 0.6}]
    - text: On any one table, its power is at least 0.45.
      checks: [{panels: [power_*], at_least: 0.45}]
