curvature: &shape
  _target_: pipeline.scenarios.paper.simulate
  response: curvature
  n: 400
  p: 100
  sparsity: 5
  label: Curvature
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x² + zβ + ε. β
    has {sparsity} entries of ±0.5, and ε is standard normal.
sparse_interaction:
  <<: *shape
  response: sparse_interaction
  label: One interaction
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y is β₀x times the
    last column of z, plus zβ + ε. β has {sparsity} entries of ±0.5, and ε is standard normal.
threshold:
  <<: *shape
  response: threshold
  label: Threshold
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = zβ + ε, plus β₀
    where x exceeds 1. β has {sparsity} entries of ±0.5, and ε is standard normal.
spread:
  <<: *shape
  response: spread
  label: Spread
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = zβ + exp(β₀x) ε. β
    has {sparsity} entries of ±0.5, and ε is standard normal.
