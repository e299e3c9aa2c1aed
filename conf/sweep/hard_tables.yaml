# @package experiment.sweep
parameter: table
label: Table
phrase: the table {}
ordered: false
# The last 11 but `river` were held out of the design.
values: [linear, season, weekend, site_codes, site_slopes, step, eligibility, subgroup, three_way,
         smooth, map, log_income, missing_code, shared_spread, group_averages, noisy_corner,
         rare_exposure, mutations, heavy_tails,
         night_shift, body_mass, triage, ring_road, best_of_four, school_years, growth_spurts,
         chequers, tax_brackets, heaped_ages, symptoms, noisy_labs, one_pair_of_forty,
         dose_per_kilo, two_towns, growing_noise,
         payday, lockdown, either_rule, clinic_trends, top_coded, mismatch, epistasis,
         age_bands, price_lists, river, discordant]
