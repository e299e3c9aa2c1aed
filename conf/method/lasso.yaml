crrt_lasso_1: &crrt
  _target_: crrt_core.crrt
  statistic: lasso
  n_resamples: 199
  n_batches: 1
  label: "{n_batches}-batch {statistic} CRRT"
  description: >-
    The conditional randomization rank test. It draws {n_resamples} copies of x, fits y to z and a
    whole batch of these columns at once, and ranks x among its copies by its weight in the fit.
crrt_lasso_2: {<<: *crrt, n_batches: 2}
crrt_lasso_4: {<<: *crrt, n_batches: 4}

dcrt_lasso_0: &dcrt
  _target_: crrt_core.dcrt
  distill: lasso
  test: ols
  center: false
  n_resamples: 199
  n_keep: 0
  label: "{distill} dCRT keeping {n_keep}"
  description: >-
    The distilled conditional randomization test. It fits y to z once. Then x and each of its
    {n_resamples} copies is scored against the residuals, beside the {n_keep} strongest columns of z.
dcrt_lasso_2: {<<: *dcrt, n_keep: 2}
dcrt_lasso_12: {<<: *dcrt, n_keep: 12}
dcrt_lasso_0_centred: {<<: *dcrt, center: true, label: "centred {distill} dCRT keeping {n_keep}"}

crt_lasso:
  {_target_: crrt_core.crt, statistic: lasso, n_resamples: 199,
   label: "{statistic} CRT"}
cpt_lasso:
  {_target_: crrt_core.cpt, statistic: lasso, n_resamples: 199,
   label: "{statistic} CPT"}
cprt_lasso_4:
  {_target_: crrt_core.cprt, statistic: lasso, n_resamples: 199, n_batches: 4,
   label: "{n_batches}-batch {statistic} CPRT"}

hrt_lasso_03: &hrt
  {_target_: crrt_core.hrt, model: lasso, n_resamples: 199, train_fraction: 0.3,
   label: "{model} HRT trained on {train_fraction} of the rows"}
hrt_lasso_05: {<<: *hrt, train_fraction: 0.5}
hrt_lasso_07: {<<: *hrt, train_fraction: 0.7}
