"""What sets nearly collinear columns apart, as a call's length does its start and its end.

The rows then lie along a thin ridge, across which no grid on the columns has cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.shapes import Products, listed
from crrt_core.regression.adjusting.variables import Axis, Scale, Sorted, Variable
from crrt_core.regression.projection import unit_columns

_THIN = 0.05  # the share of a column's variance that a few others leave
_HAIR = 1e-6  # the same, where rounding in the columns' own lines would blur it
_ROUNDING = 1e-14  # of the largest value
_MOST_COLUMNS, _MOST_SUSPECTS, _MOST_PARTNERS = 200, 12, 5
_TELLING, _ROWS_PER_PARTNER = 1000, 6  # rows
_FEW_VALUES = 8  # a column with no more gets a cell for each


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of columns of the design, or a product of their powers."""

    places: tuple[int, ...]
    weights: tuple[float, ...]
    is_ratio: bool

    def __call__(self, z: Array) -> Array:
        values, weights = z[:, self.places], np.array(self.weights)
        if not self.is_ratio:
            return np.asarray(values @ weights)
        logs = np.log(np.maximum(values, np.finfo(float).tiny)) @ weights
        return np.asarray(np.exp(logs.clip(-300, 300)))  # other rows may hold any values


class Gap(NamedTuple):
    variable: Variable
    needs_line: bool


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
        for lot, is_ratio in ((numbers, False), (amounts, True))
        for ridge in _ridges(lot, is_ratio)
        for gap in _across(ridge, is_ratio)
    ]


def lines_across(gaps: list[Gap], z: Array) -> Products | None:
    pairs = ((gap.variable, gap.variable.read(z)) for gap in gaps if gap.needs_line)
    axes = tuple(Axis(each, Scale(0, 0, values.mean(), values.std())) for each, values in pairs)
    return Products(axes, tuple((j,) for j in range(len(axes)))) if axes else None


def _ridges(columns: list[Sorted], in_logs: bool) -> Iterator[list[Sorted]]:
    """Small sets of columns, of which one nearly follows from the rest."""
    if len(columns) < 2:
        return
    values = np.array([each.values[:_TELLING] for each in columns])
    units = unit_columns(np.log(values) if in_logs else values)[0]
    correlations = units @ units.T
    np.fill_diagonal(correlations, 1 + 1e-9)
    left = 1 / np.diag(np.linalg.inv(correlations))
    suspects = [j for j in np.argsort(left)[:_MOST_SUSPECTS] if left[j] < _THIN]
    most = min(_MOST_PARTNERS, values.shape[1] // _ROWS_PER_PARTNER)
    for ridge in dict.fromkeys(_with_partners(j, correlations, most) for j in suspects):
        if ridge:
            yield [columns[j] for j in ridge]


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
    signs, names = np.sign(thinnest), [each.variable.name for each in ridge]
    choices = [
        (signs, _formula(names, signs, in_logs), "number"),
        (thinnest, f"what sets {listed(names)} apart", "blend"),
    ]
    widest, bound = values.var(axis=1).max(), _THIN
    for weights, name, kind in choices:
        variance, sizes = (weights @ values).var(), np.abs(weights) @ np.abs(values).max(axis=1)
        share = variance / (widest if kind == "number" else np.max((weights * values.T).var(0)))
        if share < bound and variance > (_ROUNDING * sizes) ** 2:
            read = Contrast(tuple(c.places[0] for c in ridge), tuple(weights.tolist()), in_logs)
            yield Gap(Variable(name, read, kind), share < _HAIR and not in_logs)
        bound = min(bound, share / 2)


def _formula(names: list[str], signs: Array, is_ratio: bool) -> str:
    more, less = (" × ", " / ") if is_ratio else (" + ", " − ")
    above, below = ([n for n, s in zip(names, signs, strict=True) if s == k] for k in (1, -1))
    return less.join([more.join(above), *below])
