knockoffs_1: &single
  _target_: pipeline.methods.select
  method: knockoffs
  fdr: 0.2
  n_resamples: 1
  label: single knockoffs
  description: >-
    Selects the columns that a lasso prefers to their knockoff copies, of which each has
    {n_resamples}, aiming at a false discovery rate of {fdr}.

multiple_knockoffs_5: &multiple
  {<<: *single, method: multiple_knockoffs, n_resamples: 5, label: "Gimenez and Zou's filter, b = {n_resamples}"}
multiple_knockoffs_11: {<<: *multiple, n_resamples: 11}
multiple_knockoffs_23: {<<: *multiple, n_resamples: 23}

modified_knockoffs_5: &modified
  {<<: *single, method: modified_multiple_knockoffs, n_resamples: 5, label: "the modified filter, b = {n_resamples}"}
modified_knockoffs_11: {<<: *modified, n_resamples: 11}
modified_knockoffs_23: {<<: *modified, n_resamples: 23}

multiple_untied_knockoffs_11: {<<: *multiple, n_resamples: 11, break_ties: true}
multiple_untied_knockoffs_23: {<<: *multiple, n_resamples: 23, break_ties: true}
modified_untied_knockoffs_11: {<<: *modified, n_resamples: 11, break_ties: true}
modified_untied_knockoffs_23: {<<: *modified, n_resamples: 23, break_ties: true}
