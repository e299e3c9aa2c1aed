hard: {_target_: pipeline.scenarios.hard.simulate}
hard_columns: {_target_: pipeline.scenarios.hard.many_columns, nulls: 4, signals: 6, effect: 5}
public: {_target_: pipeline.scenarios.public.simulate}
