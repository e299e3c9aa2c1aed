"""The far tail of a sum of independent terms, from its cumulant function K and with no copies.

At the saddlepoint t, where K'(t) = s, let w = ±sqrt(2 (t s − K(t))) and u = t sqrt(K''(t)). Then
P(S ≥ s) ≈ Φ(−w) + φ(w) (1 / u − 1 / w), with a small relative error (Lugannani and Rice). If S
moves in steps of d, s is lowered by d / 2, and (2 / d) sinh(t d / 2) takes the place of t in u
(Daniels).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import erfcx

from crrt_core.protocols import Array

Cumulants: TypeAlias = Callable[[Array, Array], Array]
"""From t and the places of the sums that it is for, to K, K' and K'' as the rows of an array.

Each sum has mean 0 and variance 1. Where K does not exist, they may be NaN.
"""

LEAST = float(np.finfo(float).tiny)
LARGEST_TAIL = 1 - 1 / np.e
"""Of any log-concave law. More means that few rows decide the sum, and may be a mere bound."""
_NEAR_MEAN = 0.01  # where 1 / u − 1 / w would be lost to rounding
_TOLERANCE = 1e-7
_STEEPEST = 1e6  # a tilt that leaves nothing but the edge of the support
_MOST_STEPS = 100


def tails(cumulants: Cumulants, scores: Array, span: float = 0) -> tuple[Array, Array]:
    """The chance that each sum lies beyond its score, seen from the mean, and the saddlepoints.

    With a `span`, the scores must lie midway between the values that the sums can take.
    """
    signs, sizes = np.copysign(1, scores), np.maximum(np.abs(scores), _NEAR_MEAN)
    t, (value, slope, curvature), is_solved = _solve(cumulants, sizes, signs)
    with np.errstate(all="ignore"):
        w = np.sqrt(2 * (t * slope - value))
        u = (2 * np.sinh(t * span / 2) / span if span else t) * np.sqrt(curvature)
        share = erfcx(w / np.sqrt(2)) / 2 + (1 / u - 1 / w) / np.sqrt(2 * np.pi)
        # Chernoff's bound holds at any t, and is the answer at the edge of the support and beyond.
        share = np.where(is_solved & (share > 0), np.minimum(share, 1), 1)
        chances = share * np.exp(value - t * sizes)
    return np.minimum(chances + (sizes - np.abs(scores)) / np.sqrt(2 * np.pi), 1), signs * t


def _solve(cumulants: Cumulants, sizes: Array, signs: Array) -> tuple[Array, Array, Array]:
    """Newton's method on asinh K', which is nearly straight even where K' grows exponentially."""
    count, goals = len(sizes), np.arcsinh(sizes)
    t, low, high = goals.copy(), np.zeros(count), np.full(count, np.inf)
    reached, found, is_solved = np.zeros(count), np.zeros((3, count)), np.zeros(count, bool)
    active = np.arange(count)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        now = t[active]
        with np.errstate(all="ignore"):
            at = cumulants(signs[active] * now, active)
            at[1] *= signs[active]
            exists, miss = np.isfinite(at).all(axis=0), sizes[active] - at[1]
            step = (goals[active] - np.arcsinh(at[1])) * np.hypot(1, at[1]) / at[2]
            is_solved[active] = exists & (np.abs(miss) < _TOLERANCE * np.sqrt(at[2]))
        reached[active[exists]], found[:, active[exists]] = now[exists], at[:, exists]
        is_short = exists & (miss > 0)
        low[active[is_short]], high[active[~is_short]] = now[is_short], now[~is_short]
        least, most = low[active], np.minimum(high[active], 8 * now)
        t[active] = np.where(
            (least < now + step) & (now + step < most), now + step, (least + most) / 2
        )
        active = active[~is_solved[active] & (now < _STEEPEST)]
    return reached, found, is_solved


def tilt(values: Array, log_chances: Array, t: Array | float) -> tuple[Array, Array]:
    """K(t) of terms whose few values lie along the first axis, and their chances once tilted."""
    logs = log_chances + t * values
    top = logs.max(axis=0)
    chances = np.exp(logs - top)
    total = chances.sum(axis=0)
    return top + np.log(total), chances / total


def cumulants_of_atoms(values: Array, log_chances: Array, t: Array | float) -> Array:
    """K, K' and K'' of the sum, along the last axis, of such terms."""
    value, chances = tilt(values, log_chances, t)
    mean = (chances * values).sum(axis=0)
    variance = (chances * (values - mean) ** 2).sum(axis=0)
    return np.array([each.sum(axis=-1) for each in (value, mean, variance)])
