crrt_forest_1: &crrt
  _target_: crrt_core.crrt
  statistic: forest
  n_resamples: 199
  n_batches: 1
  label: "{n_batches}-batch {statistic} CRRT"
  description: >-
    The conditional randomization rank test. It draws {n_resamples} copies of x, fits y to z and a
    whole batch of these columns at once, and ranks x among its copies by its weight in the fit.
crrt_forest_2: {<<: *crrt, n_batches: 2}
crrt_forest_4: {<<: *crrt, n_batches: 4}

dcrt_forest_12: &dcrt
  _target_: crrt_core.dcrt
  distill: forest
  test: forest
  center: false
  n_resamples: 199
  n_keep: 12
  label: "{distill} dCRT keeping {n_keep}, {test} test"
  description: >-
    The distilled conditional randomization test. It fits y to z once. Then x and each of its
    {n_resamples} copies is scored against the residuals, beside the {n_keep} strongest columns of z.
dcrt_forest_24: {<<: *dcrt, n_keep: 24}
dcrt_forest_ols_12: {<<: *dcrt, test: ols}
dcrt_forest_ols_24: {<<: *dcrt, test: ols, n_keep: 24}

crt_forest:
  {_target_: crrt_core.crt, statistic: forest, n_resamples: 199,
   label: "{statistic} CRT"}
cpt_forest:
  {_target_: crrt_core.cpt, statistic: forest, n_resamples: 199,
   label: "{statistic} CPT"}

hrt_forest_05: &hrt
  {_target_: crrt_core.hrt, model: forest, n_resamples: 199, train_fraction: 0.5,
   label: "{model} HRT trained on {train_fraction} of the rows"}
hrt_forest_07: {<<: *hrt, train_fraction: 0.7}
