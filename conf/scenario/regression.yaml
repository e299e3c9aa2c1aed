linear: &linear
  _target_: pipeline.scenarios.paper.simulate
  response: linear
  n: 400
  p: 100
  sparsity: 20
  label: Linear
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x + zβ + ε. β
    has {sparsity} entries of ±0.5, and ε is standard normal.
wide:
  <<: *linear
  p: 400
  label: "Linear, {p} columns"
logistic:
  <<: *linear
  response: logistic
  label: Binary
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y says whether β₀x +
    zβ + ε is positive. β has {sparsity} entries of ±0.5, and ε is standard normal.
cubic:
  <<: *linear
  response: cubic
  label: Cubic
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x + z³β + ε. β
    has {sparsity} entries of ±0.5, and ε is standard normal.
