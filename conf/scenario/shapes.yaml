curvature: &shape
  _target_: pipeline.scenarios.paper.simulate
  response: curvature
  n: 400
  p: 100
  sparsity: 5
sparse_interaction: {<<: *shape, response: sparse_interaction}
threshold: {<<: *shape, response: threshold}
spread: {<<: *shape, response: spread}
