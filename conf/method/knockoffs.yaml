knockoffs_1: &single {_target_: pipeline.methods.select, method: knockoffs, fdr: 0.2, n_resamples: 1}

multiple_knockoffs_5: &multiple {<<: *single, method: multiple_knockoffs, n_resamples: 5}
multiple_knockoffs_11: {<<: *multiple, n_resamples: 11}
multiple_knockoffs_23: {<<: *multiple, n_resamples: 23}

modified_knockoffs_5: &modified {<<: *single, method: modified_multiple_knockoffs, n_resamples: 5}
modified_knockoffs_11: {<<: *modified, n_resamples: 11}
modified_knockoffs_23: {<<: *modified, n_resamples: 23}

multiple_untied_knockoffs_11: {<<: *multiple, n_resamples: 11, break_ties: true}
multiple_untied_knockoffs_23: {<<: *multiple, n_resamples: 23, break_ties: true}
modified_untied_knockoffs_11: {<<: *modified, n_resamples: 11, break_ties: true}
modified_untied_knockoffs_23: {<<: *modified, n_resamples: 23, break_ties: true}
