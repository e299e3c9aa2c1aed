two_signals_linear: &linear
  _target_: pipeline.scenarios.paper.simulate
  response: linear
  n: 500
  p: 100
  sparsity: 2
  support: leading
two_signals_wide: {<<: *linear, p: 500}
two_signals_logistic: {<<: *linear, response: logistic}
