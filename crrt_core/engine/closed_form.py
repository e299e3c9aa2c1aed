"""The p-value of a weighted sum of the errors of x, from the law of that sum or else by copies."""

import numpy as np
from numpy.random import Generator

from crrt_core.engine.batching import count_batches
from crrt_core.engine.ranking import AUTO_COLUMNS, Ranking, rank
from crrt_core.engine.saddlepoint import LEAST
from crrt_core.engine.sums import NormalSum
from crrt_core.protocols import Array, Law, Summable

DREW_COPIES = (
    "n_resamples=inf needs a law of X given Z with a cumulant function, and this one has heavy "
    "tails, too many values or a class of your own. Copies were drawn instead, as with "
    "n_resamples='auto', so the p-value cannot fall below 1e-05."
)


def rank_sum(
    x: Array, weights: Array, law: Law, rng: Generator, n_jobs: int, alternative: str = "two-sided"
) -> Ranking:
    """The score is Σ weight × (x − E[x | z]) in its standard deviations, signed by the side."""
    if not (deviation := np.sqrt(law.variance @ weights**2)):
        return Ranking(1.0, 0.0, np.empty(0))
    weights, mean = weights / deviation, law.mean
    signs = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[alternative]

    def score(columns: Array, rng: Generator) -> Array:
        return np.asarray(np.outer(signs, (columns - mean) @ weights).max(axis=0))

    if isinstance(law, Summable) and (null := law.summed(weights)):
        real, total = float(score(x[None], rng)[0]), float((x - mean) @ weights)
        pvalue = sum(null.tail(sign * real, sign, total, rng) for sign in signs)
        return Ranking(
            min(max(pvalue, LEAST), 1.0), real, np.empty(0), not isinstance(null, NormalSum)
        )
    return rank(
        x,
        law.draw,
        score,
        n_resamples=AUTO_COLUMNS - 1,
        n_batches=count_batches(AUTO_COLUMNS, len(x), None, True, sequential=True),
        rng=rng,
        n_jobs=n_jobs,
        sequential=True,
    )
