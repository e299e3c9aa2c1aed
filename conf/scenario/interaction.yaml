model_1: &model
  _target_: pipeline.scenarios.paper.simulate
  response: interaction_1
  n: 400
  p: 100
  sparsity: 5
  label: Interaction model 1
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x Σzⱼ + zβ + ε.
    β has {sparsity} entries of ±0.5, and ε is standard normal.
model_2:
  <<: *model
  response: interaction_2
  label: Interaction model 2
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y has four classes,
    from the signs of model 1's response and of exp(β₀x Σzⱼ) + (zβ)³ − 1 + ε. β has {sparsity}
    entries of ±0.5, and ε is standard normal.
model_3:
  <<: *model
  response: interaction_3
  label: Interaction model 3
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y has four classes,
    from the signs of model 1's response and of β₀ exp(β₀x Σzⱼzⱼ₊₁) + zβ + ε. β has {sparsity}
    entries of ±0.5, and ε is standard normal.
intro:
  <<: *model
  response: interaction_intro
  p: 20
  label: Interaction with five columns
  description: >-
    z has {p} columns from a Gaussian AR(1) chain, and x is normal given z. y = β₀x (1 + z₁ + … +
    z₅) + zβ + ε. β has {sparsity} entries of ±0.5, and ε is standard normal.
