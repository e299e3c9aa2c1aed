"""Read the effect off the same copies as the test, and give a score without a sign its side."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.random import Generator

from crrt_core.effects.curve import Alternative
from crrt_core.effects.slope import Slope
from crrt_core.engine.ranking import checked_scores
from crrt_core.protocols import Array, Scorer


@runtime_checkable
class Gauge(Protocol):
    """A scorer of the slope, which remembers the columns that it has met."""

    def __call__(self, columns: Array, rng: Generator) -> Array:
        """Positive on the side of the alternative. It uses no randomness, and changes nothing."""

    def slope(self) -> Slope | None:
        """None if z leaves nothing of x."""


def gauged(score: Scorer, gauge: Gauge | None, alternative: Alternative) -> Scorer:
    if gauge is None or gauge is score:
        return score

    def both(columns: Array, rng: Generator) -> Array:
        sides = gauge(columns, rng)  # first, since a scorer may overwrite the columns
        if alternative == "two-sided":
            return score(columns, rng)
        scores = checked_scores(score(columns, rng), len(columns))
        # A size on the wrong side changes its sign. Any other score there ranks last.
        return np.where(sides > 0, scores, np.where(scores >= 0, -scores, -np.inf))

    return both
