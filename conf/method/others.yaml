crrt_default: {_target_: pipeline.methods.with_notes, test: crrt, label: the default CRRT}
crt_default: {_target_: pipeline.methods.with_notes, test: crt, n_resamples: 99, label: the CRT}
cprt_default: {_target_: pipeline.methods.with_notes, test: cprt, n_resamples: 99, label: the CPRT}
cpt_default: {_target_: pipeline.methods.with_notes, test: cpt, n_resamples: 99, label: the CPT}
dcrt_default: {_target_: pipeline.methods.with_notes, test: dcrt, n_resamples: 99, label: the dCRT}
hrt_default: {_target_: pipeline.methods.with_notes, test: hrt, n_resamples: 99, label: the HRT}

select_default: &select
  {_target_: pipeline.methods.select, among_x: true, fdr: 0.2, label: a CRRT of each column}
select_knockoffs: {<<: *select, method: knockoffs, label: single knockoffs}
select_multiple: {<<: *select, method: multiple_knockoffs, label: "Gimenez and Zou's filter"}
select_modified: {<<: *select, method: modified_multiple_knockoffs, label: the modified filter}
