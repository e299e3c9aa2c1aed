# @package _global_
defaults:
  - /scenario: regression

replicates: 6
scenario:
  shifted: {_target_: toy.shifted, n: 10}
  small: {_target_: pipeline.scenarios.paper.simulate, response: linear, n: 30, p: 4, sparsity: 2}
method:
  plain: {_target_: toy.z_test}
  noisy: {_target_: toy.z_test, noise: 3, pause: 0}
  faulty: {_target_: toy.faulty, fault: raise, share: 1}
  where: {_target_: toy.where}
  real: {_target_: crrt_core.crrt, statistic: lasso, n_resamples: 19}
experiment:
  title: A <i>toy</i>
  sweep: {parameter: effect, values: [0, 0.5]}
  under_null: {values: [0]}
  panels:
    mean: {scenario: shifted, methods: [plain, noisy]}
  claims:
    - text: There is power.
      checks: [{values: [0.5], at_least: 0.1}]
