# The same tests at several numbers of copies, b. A grid with the suffix _b takes these as they stand.

dcrt_lasso_0_b100: &dcrt_lasso
  {_target_: crrt_core.dcrt, distill: lasso, test: ols, center: false, n_keep: 0, n_resamples: 100}
dcrt_lasso_0_b200: {<<: *dcrt_lasso, n_keep: 0, n_resamples: 200}
dcrt_lasso_0_b50000: {<<: *dcrt_lasso, n_keep: 0, n_resamples: 50000}
dcrt_lasso_2_b100: {<<: *dcrt_lasso, n_keep: 2, n_resamples: 100}
dcrt_lasso_2_b200: {<<: *dcrt_lasso, n_keep: 2, n_resamples: 200}
dcrt_lasso_2_b50000: {<<: *dcrt_lasso, n_keep: 2, n_resamples: 50000}
dcrt_lasso_12_b100: {<<: *dcrt_lasso, n_keep: 12, n_resamples: 100}
dcrt_lasso_12_b200: {<<: *dcrt_lasso, n_keep: 12, n_resamples: 200}
dcrt_lasso_12_b50000: {<<: *dcrt_lasso, n_keep: 12, n_resamples: 50000}

dcrt_logistic_0_b100: &dcrt_logistic
  {_target_: crrt_core.dcrt, distill: logistic, test: ols, center: false, n_keep: 0, n_resamples: 100}
dcrt_logistic_0_b200: {<<: *dcrt_logistic, n_keep: 0, n_resamples: 200}
dcrt_logistic_0_b50000: {<<: *dcrt_logistic, n_keep: 0, n_resamples: 50000}
dcrt_logistic_2_b100: {<<: *dcrt_logistic, n_keep: 2, n_resamples: 100}
dcrt_logistic_2_b200: {<<: *dcrt_logistic, n_keep: 2, n_resamples: 200}
dcrt_logistic_2_b50000: {<<: *dcrt_logistic, n_keep: 2, n_resamples: 50000}
dcrt_logistic_12_b100: {<<: *dcrt_logistic, n_keep: 12, n_resamples: 100}
dcrt_logistic_12_b200: {<<: *dcrt_logistic, n_keep: 12, n_resamples: 200}
dcrt_logistic_12_b50000: {<<: *dcrt_logistic, n_keep: 12, n_resamples: 50000}

crt_lasso_b100: {_target_: crrt_core.crt, statistic: lasso, n_resamples: 100}
crt_lasso_b200: {_target_: crrt_core.crt, statistic: lasso, n_resamples: 200}
crt_lasso_b500: {_target_: crrt_core.crt, statistic: lasso, n_resamples: 500}
crt_logistic_b100: {_target_: crrt_core.crt, statistic: logistic, n_resamples: 100}
crt_logistic_b200: {_target_: crrt_core.crt, statistic: logistic, n_resamples: 200}
crt_logistic_b500: {_target_: crrt_core.crt, statistic: logistic, n_resamples: 500}

# Batches of 50 columns.
crrt_lasso_b199: &crrt
  {_target_: crrt_core.crrt, statistic: lasso, n_resamples: 199, n_batches: 4,
   label: "{statistic} CRRT (b = {n_resamples})"}
crrt_lasso_b1999: {<<: *crrt, n_resamples: 1999, n_batches: 40}
crrt_lasso_b49999: {<<: *crrt, n_resamples: 49999, n_batches: 1000}
