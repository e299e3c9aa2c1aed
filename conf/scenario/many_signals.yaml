many_signals: {_target_: pipeline.scenarios.paper.many_signals, n: 400, p: 30, sparsity: 6}
