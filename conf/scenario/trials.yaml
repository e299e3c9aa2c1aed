trial: {_target_: pipeline.scenarios.trials.simulate}
