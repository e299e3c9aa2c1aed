crrt_logistic_1: &crrt
  _target_: crrt_core.crrt
  statistic: logistic
  n_resamples: 199
  n_batches: 1
  label: "{n_batches}-batch {statistic} CRRT"
  description: >-
    The conditional randomization rank test. It draws {n_resamples} copies of x, fits y to z and a
    whole batch of these columns at once, and ranks x among its copies by its weight in the fit.
crrt_logistic_2: {<<: *crrt, n_batches: 2}
crrt_logistic_4: {<<: *crrt, n_batches: 4}

dcrt_logistic_0: &dcrt
  _target_: crrt_core.dcrt
  distill: logistic
  test: ols
  center: false
  n_resamples: 199
  n_keep: 0
  label: "{distill} dCRT keeping {n_keep}"
  description: >-
    The distilled conditional randomization test. It fits y to z once. Then x and each of its
    {n_resamples} copies is scored against the residuals, beside the {n_keep} strongest columns of z.
dcrt_logistic_2: {<<: *dcrt, n_keep: 2}
dcrt_logistic_12: {<<: *dcrt, n_keep: 12}
dcrt_logistic_0_centred: {<<: *dcrt, center: true, label: "centred {distill} dCRT keeping {n_keep}"}

crt_logistic:
  {_target_: crrt_core.crt, statistic: logistic, n_resamples: 199,
   label: "{statistic} CRT"}

hrt_logistic_05:
  {_target_: crrt_core.hrt, model: logistic, n_resamples: 199, train_fraction: 0.5,
   label: "{model} HRT trained on {train_fraction} of the rows"}
