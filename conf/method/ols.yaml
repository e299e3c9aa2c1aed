crrt_ols_1: &crrt
  _target_: crrt_core.crrt
  statistic: ols
  n_resamples: 199
  n_batches: 1
  label: "{n_batches}-batch OLS CRRT"
  description: >-
    The conditional randomization rank test. It draws {n_resamples} copies of x, fits y to z and a
    whole batch of these columns at once, and ranks x among its copies by its weight in the fit.
crrt_ols_2: {<<: *crrt, n_batches: 2}
crrt_ols_4: {<<: *crrt, n_batches: 4}

dcrt_ols_0: &dcrt
  _target_: crrt_core.dcrt
  distill: ols
  test: ols
  center: false
  n_resamples: 199
  n_keep: 0
  label: "OLS dCRT keeping {n_keep}"
  description: >-
    The distilled conditional randomization test. It fits y to z once. Then x and each of its
    {n_resamples} copies is scored against the residuals, beside the {n_keep} strongest columns of z.
dcrt_ols_12: {<<: *dcrt, n_keep: 12}
dcrt_ols_0_centred: {<<: *dcrt, center: true, label: "centred OLS dCRT keeping {n_keep}"}
