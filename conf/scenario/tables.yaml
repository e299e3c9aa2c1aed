hard: {_target_: pipeline.scenarios.hard.simulate}
public: {_target_: pipeline.scenarios.public.simulate}
