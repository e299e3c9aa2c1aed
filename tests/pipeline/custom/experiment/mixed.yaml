# @package _global_
# The toy with a real test beside it, slow enough to be interrupted.
defaults: [toy, _self_]

replicates: 40
method:
  noisy: {pause: 0.05}
experiment:
  panels:
    real: {scenario: small, methods: [real]}
