crrt_logistic_1: &crrt {_target_: crrt_core.crrt, statistic: logistic, n_resamples: 199, n_batches: 1}
crrt_logistic_2: {<<: *crrt, n_batches: 2}
crrt_logistic_4: {<<: *crrt, n_batches: 4}

dcrt_logistic_0: &dcrt
  {_target_: crrt_core.dcrt, distill: logistic, test: ols, center: false, n_resamples: 199, n_keep: 0}
dcrt_logistic_12: {<<: *dcrt, n_keep: 12}
dcrt_logistic_0_centred: {<<: *dcrt, center: true}

hrt_logistic_05: {_target_: crrt_core.hrt, model: logistic, n_resamples: 199, train_fraction: 0.5}
