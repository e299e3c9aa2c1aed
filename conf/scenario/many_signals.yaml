many_signals:
  _target_: pipeline.scenarios.paper.many_signals
  n: 400
  p: 30
  sparsity: 6
  label: Linear
  description: >-
    y is standard normal noise plus {sparsity} of the {p} columns of a Gaussian AR(1) chain, each
    with the signal size as its coefficient and a random sign.
