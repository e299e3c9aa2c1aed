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
    are_few: bool
    """Whether either class is in few of an arm's rows, or in a few of its clusters."""
    design_effect: float
    """How many rows are worth one that is independent."""
    unit: float
    """The slope that a difference of 1 in the probabilities makes, as x and y are coded."""

    @classmethod
    def of(cls, is_higher: Array, is_event: Array, clusters: Array | None, unit: float) -> "Events":
        arms = ~is_higher, is_higher
        counts, rows = np.array([(is_event[arm].sum(), arm.sum()) for arm in arms]).T
        are_few, design_effect = bool(np.minimum(counts, rows - counts).min() < FEWEST_EVENTS), 1.0
        # Pooled over the arms, since one with no events cannot show how they would clump.
        binomial = float(np.sum(counts * (1 - counts / rows)))
        if clusters is not None and binomial:
            clumps = [_clumping(is_event[arm], clusters[arm]) for arm in arms]
            variances, in_few_clusters = zip(*clumps, strict=True)
            are_few |= any(in_few_clusters)
            design_effect = max(sum(variances) / binomial, 1)
        return cls(tuple(counts.tolist()), tuple(rows.tolist()), are_few, design_effect, unit)

    def widen(self, curve: Curve, level: float) -> ConfidenceInterval:
        """To the margins of Newcombe (1998), but not past 0, where the test itself is right."""
        low, high = curve.interval(level)
        square = ndtri((1 - level) / curve.sides) ** 2
        share, n = np.divide(self.counts, self.rows), np.divide(self.rows, self.design_effect)
        pull = (0.5 - share) * square / (n + square)  # Wilson's interval, less the share
        reach = np.sqrt(square * (n * share * (1 - share) + square / 4)) / (n + square)
        down, up = reach - pull, reach + pull
        lower = curve.estimate - self.unit * float(np.hypot(down[1], up[0]))
        upper = curve.estimate + self.unit * float(np.hypot(up[1], down[0]))
        return ConfidenceInterval(
            0.0 if lower <= 0 < low else min(low, lower),
            0.0 if high < 0 <= upper else max(high, upper),
        )


def _clumping(is_event: Array, clusters: Array) -> tuple[float, bool]:
    """The variance of an arm's count, and whether a class is in only a few of its clusters."""
    sizes, held = np.bincount(clusters), np.bincount(clusters, is_event)
    holders, count = np.count_nonzero([held, sizes - held], axis=1).min(), np.count_nonzero(sizes)
    variance = np.square(held - sizes * is_event.mean()).sum()
    return float(variance), bool(holders < FEWEST_EVENTS and holders < count)
