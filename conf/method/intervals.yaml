inverted: {_target_: pipeline.estimators.inverted, label: the CRRT's interval}
least_squares: {_target_: pipeline.estimators.least_squares, label: least squares}
