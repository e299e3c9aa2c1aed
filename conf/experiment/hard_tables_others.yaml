# @package _global_
# Needs the `dev` extra, for the public tables.
defaults:
  - /scenario: tables
  - /method: others
  - /sweep: hard_tables

replicates: 20
experiment:
  title: The other tests with their defaults, on 500 rows with no effect
  under_null: {panels: ["*"]}
  measures: [rejection_rate, silent_rejections]
  panels:
    hard_500:
      label: hard tables
      scenario: hard
      parameters: {n: 500}
      methods: &methods [crt_default, cprt_default, cpt_default, dcrt_default, hrt_default]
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
    - text: Averaged over the tables, each test holds its level or warns (at most 0.08 with no note).
      checks: [{measure: silent_rejections, pool: [values], at_most: 0.08}]
