crrt_auto: {_target_: crrt_core.crrt, statistic: auto, n_resamples: 199, label: the default CRRT}
