"""The interval for a difference of two probabilities, where an arm has next to no events.

Inverting a test supposes that x shifts y. An arm with no events then seems to have no noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from crrt_core.effects.curve import ConfidenceInterval, Curve
from crrt_core.protocols import Array

FEWEST_EVENTS = 5


class Events(NamedTuple):
    """For the lower and the higher value of x."""

    counts: tuple[int, ...]
    rows: tuple[int, ...]

    @classmethod
    def of(cls, is_higher: Array, is_event: Array) -> "Events":
        arms = is_event[~is_higher], is_event[is_higher]
        return cls(tuple(int(arm.sum()) for arm in arms), tuple(map(len, arms)))

    @property
    def are_few(self) -> bool:
        return min(*self.counts, *np.subtract(self.rows, self.counts)) < FEWEST_EVENTS

    def widen(self, curve: Curve, level: float) -> ConfidenceInterval:
        """To the margins of Newcombe (1998), but not past 0, where the test itself is right."""
        low, high = curve.interval(level)
        square, n = ndtri((1 - level) / curve.sides) ** 2, np.array(self.rows)
        share = np.array(self.counts) / n
        pull = (0.5 - share) * square / (n + square)  # Wilson's interval, less the share
        reach = np.sqrt(square * (n * share * (1 - share) + square / 4)) / (n + square)
        down, up = reach - pull, reach + pull
        lower = curve.estimate - float(np.hypot(down[1], up[0]))
        upper = curve.estimate + float(np.hypot(up[1], down[0]))
        return ConfidenceInterval(
            0.0 if lower <= 0 < low else min(low, lower),
            0.0 if high < 0 <= upper else max(high, upper),
        )
