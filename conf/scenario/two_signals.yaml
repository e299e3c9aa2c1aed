two_signals_linear: &linear
  _target_: pipeline.scenarios.paper.simulate
  response: linear
  n: 500
  p: 100
  sparsity: 2
  support: leading
  label: Linear
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x + zβ + ε. The
    first {sparsity} entries of β are 0.5, and ε is standard normal.
two_signals_wide:
  <<: *linear
  p: 500
  label: "Linear, {p} columns"
two_signals_logistic:
  <<: *linear
  response: logistic
  label: Binary
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y says whether β₀x +
    zβ + ε is positive. The first {sparsity} entries of β are 0.5, and ε is standard normal.
