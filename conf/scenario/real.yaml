real_linear: &real {_target_: pipeline.scenarios.real.simulate, outcome: linear}
real_quadratic: {<<: *real, outcome: quadratic}
real_rough: {<<: *real, outcome: rough}
real_binary: {<<: *real, outcome: binary}
