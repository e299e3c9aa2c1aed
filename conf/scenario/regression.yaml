linear: &linear
  _target_: pipeline.scenarios.paper.simulate
  response: linear
  n: 400
  p: 100
  sparsity: 20
wide: {<<: *linear, p: 400}
logistic: {<<: *linear, response: logistic}
cubic: {<<: *linear, response: cubic}
