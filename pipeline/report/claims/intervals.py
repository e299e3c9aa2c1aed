"""How sure a mean, a paired difference or a ratio is. One method serves all three.

Each is a ratio of the means of a and b over replicates, where b is 1 unless it is a true ratio. The
doubt that it lies below t is the chance that Σ eᵢ (aᵢ − t bᵢ) > 0 for standard exponential weights
eᵢ, where one more replicate has been added that is as unfavourable as any could be. For 0/1 scores
this is Clopper and Pearson's exact bound. In general it is Gaffke's: it follows the skew of the
scores, stays within their range, and is never sure just because every replicate agreed. The chance
comes from Lugannani and Rice's saddlepoint formula.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr

Array: TypeAlias = NDArray[Any]
Side: TypeAlias = Literal[-1, 1]
_MOST_DOUBLINGS = 40


@dataclass(frozen=True)
class Scores:
    """One number for each replicate: the mean over some series."""

    values: Array
    extremes: tuple[float, float] | None
    """What one more might be, for scores that are too coarse to show their own spread."""

    @classmethod
    def of(cls, table: Array, share: float) -> "Scores":
        """From replicates by series. `share` is the most that one data set weighs in a mean."""
        values = table.mean(axis=1)
        if np.isin(table, (0, 1)).all():
            least, most = 0.0, 1.0
        elif len(np.unique(table)) <= 2:  # such as a rate in percent, or a constant
            least, most = min(table.min(), 0), max(table.max(), 0)
        else:
            return cls(values, None)
        mean, step = values.mean(), share * (most - least)
        return cls(values, (max(mean - step, least), min(mean + step, most)))

    @property
    def ends(self) -> tuple[float, float]:
        return self.extremes or (self.values.mean(), self.values.mean())


@dataclass(frozen=True)
class Estimate:
    a: Array
    b: Array
    unseen: list[tuple[float, float]]
    """Pairs of a and b that might yet turn up."""

    @classmethod
    def mean(cls, scores: Scores) -> "Estimate":
        return cls(scores.values, np.ones(len(scores.values)), [(end, 1) for end in scores.ends])

    @classmethod
    def difference(cls, ours: Scores, theirs: Scores) -> "Estimate":
        unseen = [(a - b, 1.0) for a in ours.ends for b in theirs.ends]
        return cls(ours.values - theirs.values, np.ones(len(ours.values)), unseen)

    @classmethod
    def ratio(cls, ours: Scores, theirs: Scores) -> "Estimate | None":
        """None if the baseline may be zero, or of either sign."""
        sign: Side = 1 if theirs.values.sum() > 0 else -1
        has_one_sign = theirs.values.any() and (sign * theirs.values >= 0).all()
        if not has_one_sign and cls.mean(theirs).doubt(0, -1 if sign > 0 else 1) > 0.001:
            return None
        unseen = [(sign * a, sign * b) for a in ours.ends for b in theirs.ends]
        return (
            cls(sign * ours.values, sign * theirs.values, unseen) if theirs.values.any() else None
        )

    @cached_property
    def value(self) -> float:
        return float(self.a.sum() / self.b.sum())

    def doubt(self, limit: float, side: Side) -> float:
        """The p-value against the truth being beyond the limit: above it for 1, below for -1."""
        excess = side * (self.a - limit * self.b)
        worst = max(excess.max(), *(side * (a - limit * b) for a, b in self.unseen))
        return _chance_positive(np.append(excess, worst))

    def bound(self, side: Side, risk: float) -> float:
        """The limit about which the doubt is this risk."""
        spread = np.std([*(self.a - self.value * self.b), *(a for a, _ in self.unseen)])
        step = float(spread / self.b.mean() / math.sqrt(len(self.a)))
        if not step or self.doubt(self.value, side) <= risk:
            return self.value
        for far in self.value + side * step * 2.0 ** np.arange(_MOST_DOUBLINGS):
            if self.doubt(far, side) < risk:
                found = brentq(
                    lambda t: self.doubt(t, side) - risk, self.value, far, xtol=step / 1e6
                )
                return 0.0 if abs(found) < step / 1e5 else float(found)
        return side * math.inf


def _chance_positive(terms: Array) -> float:
    """That the sum of these, each times a standard exponential weight, is above zero."""
    size = np.abs(terms).max()
    if terms.max() <= size * 1e-12 or terms.min() >= -size * 1e-12:
        return float(terms.max() > size * 1e-12)
    terms, counts = np.unique(terms / size, return_counts=True)
    poles = (1 - 1e-14) / terms[0], (1 - 1e-14) / terms[-1]
    saddle = brentq(lambda s: counts @ (terms / (1 - s * terms)), *poles)
    w = math.copysign(math.sqrt(max(2 * counts @ np.log1p(-saddle * terms), 0)), saddle)
    u = saddle * math.sqrt(counts @ (terms / (1 - saddle * terms)) ** 2)
    if abs(w) < 1e-4:  # The formula is singular here, far from any risk that matters.
        return 0.5
    return float(ndtr(-w) + math.exp(-w * w / 2) / math.sqrt(2 * math.pi) * (1 / u - 1 / w))
