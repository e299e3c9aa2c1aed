"""Censored times as scores: the events that each row was expected to have, less those it had.

Summed over a group, they give the log-rank test's numerator. The expectation is that of a Cox model
on z, so that the scores keep a mean of zero where the model holds, even if x affects censoring.
"""

import numpy as np

from crrt_core.engine.threads import one_blas_thread
from crrt_core.protocols import Array

_WIDEST_LOG_RISK = 15.0
_PRIOR_VARIANCE = 4.0  # of the log of the relative risk, which the columns of z share


@one_blas_thread()
def log_rank_scores(times: Array, events: Array, z: Array) -> Array:
    """Longer survival scores higher. With no z, the hazard is that of Nelson and Aalen."""
    places = np.unique(times, return_inverse=True)[1]
    deaths = np.bincount(places, events)
    z = z[:, np.ptp(z, axis=0) > 0]
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    penalty = z.shape[1] / _PRIOR_VARIANCE

    def fit(coefficients: Array) -> tuple[float, Array]:
        """Minus Breslow's log likelihood, and the scores."""
        logs = np.clip(z @ coefficients, -_WIDEST_LOG_RISK, _WIDEST_LOG_RISK)
        at_risk = np.bincount(places, np.exp(logs))[::-1].cumsum()[::-1]
        expected = np.exp(logs) * np.cumsum(deaths / at_risk)[places]
        return deaths @ np.log(at_risk) - events @ logs, expected - events

    def objective(coefficients: Array) -> tuple[float, Array]:
        (loss, scores), pull = fit(coefficients), penalty * coefficients
        return loss + pull @ coefficients / 2, scores @ z + pull

    coefficients = np.zeros(z.shape[1])
    if len(coefficients):
        from scipy.optimize import minimize

        coefficients = minimize(objective, coefficients, jac=True, method="L-BFGS-B").x
    return fit(coefficients)[1]
