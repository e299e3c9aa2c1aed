crrt_default: {_target_: pipeline.methods.with_notes, test: crrt, label: the default CRRT}
crt_default: {_target_: pipeline.methods.with_notes, test: crt, n_resamples: 99, label: the CRT}
cprt_default: {_target_: pipeline.methods.with_notes, test: cprt, n_resamples: 99, label: the CPRT}
cpt_default: {_target_: pipeline.methods.with_notes, test: cpt, n_resamples: 99, label: the CPT}
dcrt_default: {_target_: pipeline.methods.with_notes, test: dcrt, n_resamples: 99, label: the dCRT}
hrt_default: {_target_: pipeline.methods.with_notes, test: hrt, n_resamples: 99, label: the HRT}
