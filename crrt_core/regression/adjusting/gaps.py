"""What sets nearly collinear columns apart, as a call's length does its start and its end.

The rows then lie along a thin ridge, across which no grid on the columns has cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.shapes import Products, listed
from crrt_core.regression.adjusting.variables import Axis, Rows, Scale, Sorted, Variable
from crrt_core.regression.projection import unit_columns

# Shares of a column's variance that a few others leave: little, so little that rounding in the
# columns' own lines would blur it, and nothing.
_THIN, _HAIR, _EXACT = 0.05, 1e-6, 1e-20
_ROUNDING = 1e-14  # of the largest value
_MOST_COLUMNS, _MOST_SUSPECTS, _MOST_PARTNERS = 200, 12, 5
_TELLING, _ROWS_PER_PARTNER = 1000, 6  # rows
_FEW_VALUES = 8  # a column with no more gets a cell for each


@dataclass(frozen=True)
class Gap:
    """A weighted sum of columns of the design, or a product of their powers."""

    name: str
    places: tuple[int, ...]
    weights: tuple[float, ...]
    is_ratio: bool
    is_fitted: bool
    needs_line: bool

    def __call__(self, z: Array) -> Array:
        values, weights = z[:, self.places], np.array(self.weights)
        if not self.is_ratio:
            return np.asarray(values @ weights)
        logs = np.log(np.maximum(values, np.finfo(float).tiny)) @ weights
        return np.asarray(np.exp(logs.clip(-300, 300)))  # other rows may hold any values

    @property
    def variable(self) -> Variable:
        return Variable(self.name, self, "blend" if self.is_fitted else "number")

    @property
    def is_plain(self) -> bool:
        """A difference of columns that have the same units, which the user might have added."""
        return not (self.is_ratio or self.is_fitted)


def gaps_among(columns: list[Sorted]) -> list[Gap]:
    numbers = [
        each
        for each in columns
        if each.variable.is_a_column and each.is_ordered and len(each.different) > _FEW_VALUES
    ]
    if len(numbers) > _MOST_COLUMNS:
        numbers = [each for each in numbers if each.variable.kind == "date"][:_MOST_COLUMNS]
    amounts = [each for each in numbers if 0 < 3 * each.different[0] < each.different[-1]]
    return [
        gap
        for lot, in_logs in ((numbers, False), (amounts, True))
        for ridge in _ridges(lot, in_logs)
        for gap in _across(ridge, in_logs)
    ]


def lines_across(gaps: list[Gap], rows: Rows) -> Products | None:
    pairs = ((gap.variable, rows.values(gap.variable)) for gap in gaps if gap.needs_line)
    axes = tuple(Axis(each, Scale(0, 0, values.mean(), values.std())) for each, values in pairs)
    return Products(axes, tuple((j,) for j in range(len(axes)))) if axes else None


def _ridges(columns: list[Sorted], in_logs: bool) -> Iterator[list[Sorted]]:
    """Small sets of columns, of which one nearly follows from the rest."""
    if len(columns) < 2:
        return
    step = -(-len(columns[0].values) // _TELLING)
    values = np.array([each.values[::step] for each in columns])
    units = unit_columns(np.log(values) if in_logs else values)[0]
    # A column that follows exactly from others would be their closest partner, and has no gap.
    triangle, pivots = linalg.qr(units.T, mode="r", pivoting=True, check_finite=False)
    kept = np.sort(pivots[: np.count_nonzero(np.diag(triangle) ** 2 > _EXACT)])
    correlations = units[kept] @ units[kept].T + 1e-9 * np.eye(len(kept))
    left = 1 / np.diag(np.linalg.inv(correlations))
    suspects = [j for j in np.argsort(left)[:_MOST_SUSPECTS] if left[j] < _THIN]
    most = min(_MOST_PARTNERS, values.shape[1] // _ROWS_PER_PARTNER)
    for ridge in dict.fromkeys(_with_partners(j, correlations, most) for j in suspects):
        if ridge:
            yield [columns[kept[j]] for j in ridge]


def _with_partners(j: int, covariances: Array, most: int) -> tuple[int, ...]:
    """By forward selection, which stops early: further columns would be causes of the gap."""
    ridge = [j]
    for _ in range(most):
        gains = covariances[j] ** 2 / np.maximum(np.diag(covariances), 1e-8)
        gains[ridge] = -1
        ridge.append(k := int(gains.argmax()))
        covariances = covariances - np.outer(*covariances[[k, k]]) / max(covariances[k, k], 1e-8)
        if covariances[j, j] < _THIN:
            return tuple(sorted(ridge))
    return ()


def _across(ridge: list[Sorted], in_logs: bool) -> Iterator[Gap]:
    """The plain difference if that is thin, and the thinnest direction if it is far thinner."""
    values = np.array([np.log(each.values) if in_logs else each.values for each in ridge])
    units, scales = unit_columns(values)
    thinnest = np.linalg.svd(units.T, full_matrices=False)[2][-1] * scales
    thinnest /= np.abs(thinnest).min() or 1
    thinnest *= np.copysign(1, np.sign(thinnest) @ values.mean(axis=1))  # the end less the start
    places, bound = tuple(each.places[0] for each in ridge), _THIN
    for weights, is_fitted in ((np.sign(thinnest), False), (thinnest, True)):
        variance, size = (weights @ values).var(), np.abs(weights) @ np.abs(values).max(axis=1)
        share = variance / np.max(weights**2 * values.var(axis=1))
        if share < bound and variance > (_ROUNDING * size) ** 2:
            variables = [each.variable for each in ridge]
            name = _name(variables, None if is_fitted else weights, in_logs)
            needs_line = share < _HAIR and not in_logs
            yield Gap(name, places, tuple(weights.tolist()), in_logs, is_fitted, needs_line)
        bound = min(bound, share / 2)


def _name(variables: list[Variable], signs: Array | None, is_ratio: bool) -> str:
    names = np.array([each.name for each in variables])
    if signs is None:
        return f"what sets {listed(names.tolist())} apart"
    above, below = names[signs > 0], names[signs < 0]
    if not is_ratio and len(above) == len(below) == 1 and all(v.kind == "date" for v in variables):
        return f"the seconds from {below[0]} to {above[0]}"
    more, less = (" × ", " / ") if is_ratio else (" + ", " − ")
    return less.join([more.join(above) or str(int(is_ratio)), *below])
