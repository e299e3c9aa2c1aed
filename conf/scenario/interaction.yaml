model_1: &model
  _target_: pipeline.scenarios.paper.simulate
  response: interaction_1
  n: 400
  p: 100
  sparsity: 5
model_2: {<<: *model, response: interaction_2}
model_3: {<<: *model, response: interaction_3}
intro: {<<: *model, response: interaction_intro, p: 20}
