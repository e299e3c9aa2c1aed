"""A slope for each of many small groups, as each school may have its own in age.

The survey misses them. Taking out a group's level makes its residuals unlike, which hides what the
rows of each of its cells have in common.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.shapes import Groups, Products
from crrt_core.regression.adjusting.variables import Axis, Scale, Sorted

_FEWEST_GROUPS, _FEWEST_ROWS = 10, 3  # groups, and rows in each
_MOST_TRIED = 10  # columns for the groups, and for the slopes
# That slopes seem to differ somewhere. Among very many groups, a false alarm costs many rows.
_BY_CHANCE, _IF_CROWDED = 0.03, 0.001
_ROUNDING = 1e-4
_STILL = 1e-3  # standard deviations: a column that moves less within groups does not move


@dataclass(frozen=True)
class Slopes:
    groups: Sorted
    along: Sorted

    @property
    def axes(self) -> tuple[Axis, ...]:
        """A line in a skewed column may be straight in its log, or in its own units."""
        along = self.along
        plain = Axis(along.variable, Scale(0, 0, along.values.mean(), along.values.std()))
        return (along.axis, plain) if along.is_skewed else (along.axis,)

    @property
    def shape(self) -> Groups:
        """Each line turns about its own group's mean, so that it needs no level beside it."""
        groups, axes = self.groups, self.axes
        lines = Products(axes, tuple((j,) for j in range(len(axes))))
        sums = [np.bincount(groups.ranks, axis.scale(self.along.values)) for axis in axes]
        centres = (np.array(sums) / groups.counts).T.astype(np.float32)
        return Groups((groups.variable,), groups.different[:, None], lines, centres)


def unequal_slopes(
    groups: list[Sorted], columns: list[Sorted], basis: Basis, residuals: Array
) -> Slopes | None:
    """The column whose slope differs most clearly among the values of one of `groups`, if any."""
    groups = [each for each in groups if each.variable.is_a_column and _has_room(each)]
    ordered = [each for each in columns if each.is_ordered and each.variable.is_a_column]
    if not groups or not ordered:
        return None
    points = basis.rows.coordinates(tuple(each.axis for each in ordered[:_MOST_TRIED])) * basis.root
    tails = np.array([_tails(each, points, residuals, basis) for each in groups[:_MOST_TRIED]])
    g, j = np.unravel_index(tails.argmin(), tails.shape)
    allowed = _IF_CROWDED if groups[g].has_many_groups else _BY_CHANCE
    return Slopes(groups[g], ordered[j]) if tails[g, j] * tails.size < allowed else None


def _has_room(column: Sorted) -> bool:
    return bool(np.sum(column.counts >= _FEWEST_ROWS) >= _FEWEST_GROUPS)


def _tails(column: Sorted, points: Array, residuals: Array, basis: Basis) -> Array:
    """For each of (d, n) points, the chance of such large sums of products with the residuals.

    As in the survey, a group's squared sum is set against its sum of squares.
    """
    members, sizes = _members(column), column.counts[:, None]
    weights = (sizes >= _FEWEST_ROWS) / sizes
    points = _within(column, points, basis)
    points /= np.maximum(points.std(axis=0), _STILL)
    excess, variance = np.zeros((2, len(sizes), points.shape[1]))
    for each in _within(column, residuals, basis).T:
        products = points * each[:, None]
        squares = members @ products**2
        excess += (members @ products) ** 2 - squares * sizes / np.maximum(sizes - 1, 1)
        variance += 2 * np.abs(squares**2 - members @ np.square(products**2))
    # x and y may repeat each other's noise, which adds to the variance.
    variance *= weights**2 * basis.echo
    scores = (weights * excess).sum(axis=0) / np.sqrt(variance.sum(axis=0) + _ROUNDING)
    freedom = np.sqrt(variance).sum(axis=0) ** 2 / (variance.sum(axis=0) + _ROUNDING) + 1
    return np.asarray(chdtrc(freedom, np.maximum(freedom + scores * np.sqrt(2 * freedom), 0)))


def _members(column: Sorted) -> sparse.csc_array:
    n = len(column.ranks)
    return sparse.csc_array((np.ones(n, np.float32), column.ranks, np.arange(n + 1)))


def _within(column: Sorted, values: Array, basis: Basis) -> Array:
    """(n, m): what the groups' levels leave of (m, n) values, in weighted rows."""
    lengths = np.sqrt(np.bincount(column.ranks, basis.root**2))
    level = (basis.root / lengths[column.ranks]).astype(np.float32)[:, None]
    values = np.ascontiguousarray(values.T, np.float32)
    return np.asarray(values - level * (_members(column) @ (level * values))[column.ranks])
