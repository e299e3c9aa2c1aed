"""Signs that the evidence rests on small groups' own slopes, curves or spells, which stayed in.

Two rows leave no room for a slope, and nothing fits a curve to each of many groups. But an effect
links x and y as much in one direction of their residuals as in any other, and a shared drift
links them only along itself, and most where a group's rows lie far apart.
"""

import numpy as np
from scipy.special import ndtri

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.panels import groups_and_times
from crrt_core.regression.adjusting.patches import closest_pair
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.variables import Sorted

_FEWEST_GROUPS = 10
_BY_CHANCE = 0.03
_STILL = 1e-6  # a sum of squares, in standard units


def shared_drift(fit: Fit, remainder: Remainder, n_tests: int) -> tuple[str, str] | None:
    """The names of the column that holds the groups, and of the one along which they drift."""
    if not (fit.is_searchable and fit.n_of_x):
        return None
    pairs = [pair for pair in groups_and_times(fit, remainder) if pair[0].has_small_groups]
    if not pairs:
        return None
    x, y = closest_pair(remainder.probe, fit.n_of_x)
    y = y - x * (x @ y) / max(x @ x, 1)
    scores = np.array([_scores(*pair, x, y, remainder) for pair in pairs])
    if scores.max() < -ndtri(_BY_CHANCE / (n_tests * scores.size)):
        return None
    group, along = pairs[scores.max(axis=1).argmax()]
    return group.variable.name, along.variable.name


def _scores(groups: Sorted, along: Sorted, x: Array, y: Array, remainder: Remainder) -> list[float]:
    """z scores for the groups' own lines, parabolas and spells. y has lost its slope in x."""
    basis, ranks, room = remainder.basis, groups.ranks, float(remainder.span.kept.sum())
    points, scores = along.axis.scale(along.values), []
    lower: list[Array] = []
    for power in range(3):
        term = basis.root * points.astype(float) ** power
        for unit in lower:
            term -= unit * np.bincount(ranks, unit * term)[ranks]
        sizes = np.bincount(ranks, term**2)
        moves = sizes > _STILL
        lower.append(unit := term * (moves / np.sqrt(sizes + _STILL))[ranks])
        products = np.bincount(ranks, unit * x) * np.bincount(ranks, unit * y)
        scores.append(_excess(products[moves], sizes[moves], room))
    return [*scores[1:], _of_neighbours(groups, along, x, y)]


def _of_neighbours(groups: Sorted, along: Sorted, x: Array, y: Array) -> float:
    """A z score for the x of the rows just before and after, as news of y."""
    order = np.lexsort([along.ranks, groups.ranks])
    ranks, x, y = groups.ranks[order], x[order], y[order]
    linked = ranks[1:] == ranks[:-1]
    near = np.r_[0, linked * x[:-1]] + np.r_[linked * x[1:], 0]
    sums = np.bincount(ranks, y * (near - x * (x @ near) / max(x @ x, 1)))
    return float(sums.sum() / np.sqrt(sums @ sums + 1))


def _excess(products: Array, sizes: Array, room: float) -> float:
    """Of the products in these directions, where those in all `room` of them add up to zero."""
    if len(sizes) < _FEWEST_GROUPS:
        return 0.0
    weights = sizes / (sizes + np.median(sizes))
    spread = weights @ weights - weights.sum() ** 2 / max(room, len(sizes))
    return float(weights @ products / np.sqrt(products.var() * spread + 1))
