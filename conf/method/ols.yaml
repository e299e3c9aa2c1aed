crrt_ols_1: &crrt {_target_: crrt_core.crrt, statistic: ols, n_resamples: 199, n_batches: 1}
crrt_ols_2: {<<: *crrt, n_batches: 2}
crrt_ols_4: {<<: *crrt, n_batches: 4}

dcrt_ols_0: &dcrt
  {_target_: crrt_core.dcrt, distill: ols, test: ols, center: false, n_resamples: 199, n_keep: 0}
dcrt_ols_12: {<<: *dcrt, n_keep: 12}
dcrt_ols_0_centred: {<<: *dcrt, center: true}
