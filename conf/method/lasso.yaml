crrt_lasso_1: &crrt {_target_: crrt_core.crrt, statistic: lasso, n_resamples: 199, n_batches: 1}
crrt_lasso_2: {<<: *crrt, n_batches: 2}
crrt_lasso_4: {<<: *crrt, n_batches: 4}

dcrt_lasso_0: &dcrt
  {_target_: crrt_core.dcrt, distill: lasso, test: ols, center: false, n_resamples: 199, n_keep: 0}
dcrt_lasso_12: {<<: *dcrt, n_keep: 12}
dcrt_lasso_0_centred: {<<: *dcrt, center: true}

crt_lasso: {_target_: crrt_core.crt, statistic: lasso, n_resamples: 199}
cpt_lasso: {_target_: crrt_core.cpt, statistic: lasso, n_resamples: 199}
cprt_lasso_4: {_target_: crrt_core.cprt, statistic: lasso, n_resamples: 199, n_batches: 4}

hrt_lasso_03: &hrt {_target_: crrt_core.hrt, model: lasso, n_resamples: 199, train_fraction: 0.3}
hrt_lasso_05: {<<: *hrt, train_fraction: 0.5}
hrt_lasso_07: {<<: *hrt, train_fraction: 0.7}
