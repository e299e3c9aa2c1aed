worst_case: {_target_: pipeline.methods.worst_case, n_resamples: 199, label: the worst-case CRRT}
t_test: {_target_: pipeline.methods.t_test, label: the t test}
