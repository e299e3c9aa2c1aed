"""The p-value at every effect, from five sums for each column.

If y − βx is independent of x given z, the columns are exchangeable when they are scored against
it. Column j then scores (A − δB) / sqrt(C − 2δD + δ²E), where δ is β in standard units. It passes
the real column only at the roots of a quartic, so sorting those gives the interval with no grid.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from crrt_core.protocols import Array

Alternative: TypeAlias = Literal["two-sided", "greater", "less"]

_TIE = 1e-9  # of a standardised score
_POLE = 0.7390851  # any δ at which no two columns are likely to tie
_FAR = 1e6  # standard units, beyond which a root is rounding error


class ConfidenceInterval(NamedTuple):
    low: float
    high: float


def scores_at(sums: Array, shifts: Array | float, alternative: Alternative) -> Array:
    """`sums` holds A to E on its first axis, and broadcasts against the δ in `shifts`."""
    a, b, c, d, e = sums
    scores = (a - shifts * b) / np.sqrt(np.maximum(c - shifts * (2 * d - shifts * e), 1e-300))
    return np.asarray(
        {"two-sided": np.abs(scores), "greater": scores, "less": -scores}[alternative]
    )


@dataclass(frozen=True, eq=False)
class Curve:
    real: Array
    """(5,): the sums of x."""
    columns: Array | None
    """(5, b + 1), x included. None if the score is standard normal, and no copies were drawn."""
    centre: float
    unit: float
    """β = centre + unit × δ."""
    alternative: Alternative

    @property
    def estimate(self) -> float:
        return float(self.centre + self.unit * self.real[0] / self.real[1])

    def pvalue(self, effect: float) -> float:
        shift = (effect - self.centre) / self.unit
        if self.columns is None:
            return float(self.sides * ndtr(-scores_at(self.real, shift, self.alternative)))
        return float(np.mean(self._reach(self.columns, shift)))

    def interval(self, level: float) -> ConfidenceInterval:
        """The shortest that holds every effect whose p-value is above 1 − level."""
        if self.columns is None:  # one column that scores the critical value at every effect
            sign = 1 if self.alternative == "less" else -1
            columns, few = np.array([[sign * ndtri((1 - level) / self.sides), 0, 1, 0, 0]]).T, 0.5
        else:
            columns, few = self.columns, (1 - level) * self.columns.shape[1] + 1e-7
        edges, counts = self._counts(columns)
        kept = np.flatnonzero(counts > few)
        if not len(kept):  # x and z fit y perfectly
            return ConfidenceInterval(self.estimate, self.estimate)
        ends = self.centre + self.unit * edges[[kept[0], kept[-1] + 1]]
        ends[np.abs(ends) < 2 * _TIE * self.unit] = 0
        return ConfidenceInterval(*ends.tolist())

    @property
    def sides(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    def _reach(self, columns: Array, shifts: Array | float) -> Array:
        theirs, own = (scores_at(each, shifts, self.alternative) for each in (columns, self.real))
        return np.asarray(theirs >= own - _TIE)

    def _counts(self, columns: Array) -> tuple[Array, Array]:
        """Rising values of δ from −∞ to ∞, and how many columns reach x between each two."""
        roots = np.sort(np.clip(_crossings(columns, self.real), -_FAR, _FAR), axis=0)
        # Midway by angle, since far out a real difference can shrink to the size of a tie.
        angles = np.pad(np.arctan(roots), [(1, 1), (0, 0)], constant_values=np.pi / 2)
        angles[0] *= -1
        reached = self._reach(columns, np.tan((angles[1:] + angles[:-1]) / 2)).astype(int)
        steps = np.diff(reached, axis=0)
        below, near = roots == -_FAR, (np.abs(roots) < _FAR) & (steps != 0)
        roots = roots - _TIE * steps  # at a root the two tie, and a tie reaches
        order = np.argsort(roots[near])
        counts = np.cumsum(np.r_[reached[0].sum() + steps[below].sum(), steps[near][order]])
        return np.r_[-np.inf, roots[near][order], np.inf], counts


def _crossings(columns: Array, real: Array) -> Array:
    """(5, m): values of δ, among which are all at which each column passes x.

    They are found in 1 / (δ − pole), in which the quartic keeps its degree when a root is infinite.
    """
    (top, bottom), (real_top, real_bottom) = _squared_score(columns), _squared_score(real[:, None])
    quartics = np.zeros((5, columns.shape[1]))
    for power in range(3):
        quartics[power : power + 3] += top * real_bottom[power] - bottom * real_top[power]
    companions = np.zeros((columns.shape[1], 4, 4))
    companions[:, 1:, :-1] = np.eye(3)
    companions[:, 0] = (-quartics[1:] / np.where(quartics[0] == 0, 1, quartics[0])).T
    with np.errstate(divide="ignore", over="ignore"):
        roots = _POLE + 1 / np.linalg.eigvals(companions).real.T
    # The mirror image of x has the same square everywhere, and passes it where both score 0.
    return np.vstack([roots, np.full(columns.shape[1], real[0] / real[1])])


def _squared_score(sums: Array) -> tuple[Array, Array]:
    """The coefficients of its numerator and denominator, in rising powers of δ − pole."""
    a, b, c, d, e = sums
    a, c, d = a - _POLE * b, c - _POLE * (2 * d - _POLE * e), d - _POLE * e
    return np.array([a * a, -2 * a * b, b * b]), np.array([c, -2 * d, e])
