"""The p-values and effects of a block of pairs, mostly by products of matrices.

A pair's score is Σ a_i e_i, with a what Z leaves of y and e what it leaves of x. When x is redrawn,
its r-th cumulant is Σ a_i^r κ_r(e_i), so each order is one product for all the pairs. Their series
is the cumulant function, except in the few rows where |a| is largest, which are summed exactly.
A pair whose series has not settled at its saddlepoint is summed exactly in every row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from crrt_core.engine.saddlepoint import LARGEST_TAIL, LEAST, tails
from crrt_core.kernels.cumulants import row_cumulants, tilted_sums
from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive
from crrt_core.screening.columns import each_column
from crrt_core.screening.exposures import Exposure
from crrt_core.screening.outcomes import Outcome

_ORDER = 10
_HEAVY_ROWS = 16
_SETTLED = 3e-3  # the last two terms, which bound the relative error of the p-value
_LARGE = 0.1  # a tail that need not be known as well
_REACH = 8.0  # the largest t × a × e at which the terms that follow are smaller still
_PRODUCT_GAIN = 16  # how many times quicker a pair is in a product of matrices than alone
_NOTHING_SEEN = 1e-9


@dataclass(frozen=True)
class Tile:
    """Some columns of X and of Y with their fits, and each pair's places among them."""

    xs: Any
    exposures: Sequence[Exposure]
    i: Array
    ys: Any
    outcomes: Sequence[Outcome]
    j: Array


def score_tile(tile: Tile, design: Additive) -> Array:
    """For each pair: the effect, and the chance of a score as low, and of one as high."""
    n, i, j = design.terms.shape[1], tile.i, tile.j
    errors, shrinkage = np.empty((len(tile.exposures), n)), np.empty(len(tile.exposures))
    cumulants = np.empty((len(errors), _ORDER - 1, n), np.float32)
    edges = np.cumsum([0, *(each.n_values for each in tile.exposures)])
    values, chances = np.empty((2, edges[-1], n))
    for k, (x, exposure) in enumerate(zip(each_column(tile.xs), tile.exposures, strict=True)):
        own = slice(*edges[k : k + 2])
        errors[k], values[own], chances[own] = exposure.errors_and_law(x, design)
        row_cumulants(values[own], chances[own], cumulants[k])
        # A law fitted to these rows lacks the share of the variance that its terms took.
        shrinkage[k] = np.sqrt(1 - exposure.n_terms / np.count_nonzero(~np.isnan(x)))
    weights, residuals, growths = np.empty((3, len(tile.outcomes), n))
    heavy = np.empty((len(weights), min(_HEAVY_ROWS, n)), int)
    for k, (y, outcome) in enumerate(zip(each_column(tile.ys), tile.outcomes, strict=True)):
        weights[k], residuals[k], growths[k] = outcome.weights(y, design)
        heavy[k] = np.argpartition(np.abs(weights[k]), -heavy.shape[1])[-heavy.shape[1] :]
    scores, effects = _products(errors, weights, i, j), _effects(tile, errors, residuals, growths)
    # Single precision is ample for the series, and cannot overflow with numbers below 1.
    largest = np.abs(np.take_along_axis(weights, heavy, axis=1)).min(axis=1) + LEAST
    light = np.empty(weights.shape, np.float32)
    with np.errstate(over="ignore"):
        np.divide(weights, largest[:, None], out=light)
    np.put_along_axis(light, heavy, 0, axis=1)
    series, power = np.zeros((_ORDER + 1, len(i))), light.copy()
    for order, each in enumerate(cumulants.swapaxes(0, 1), 2):
        power *= light
        series[order] = _products(each, power, i, j) * largest[j] ** order / factorial(order)
    sums = _Sums(values, chances, np.column_stack([edges[i], edges[i + 1]]), weights, j)
    extents = np.maximum.reduceat(np.maximum(values.max(axis=1), -values.min(axis=1)), edges[:-1])
    found = _both_tails(sums, heavy, series, shrinkage[i] * scores, extents[i] * largest[j])
    return np.vstack([np.where(np.isnan(found[0]), np.nan, effects), found])


@dataclass(frozen=True)
class _Sums:
    """The laws of the pairs' scores, row by row, as `tilted_sums` takes them."""

    values: Array
    chances: Array
    atoms: Array
    weights: Array
    ys: Array

    def over(self, rows: Array, t: Array, pairs: Array) -> Array:
        atoms, ys = self.atoms[pairs], self.ys[pairs]
        return tilted_sums(self.values, self.chances, atoms, self.weights, rows, ys, t)


def _both_tails(sums: _Sums, heavy: Array, series: Array, scores: Array, largest: Array) -> Array:
    """`largest` bounds the terms of each pair that went into its series."""
    count, n = len(scores), sums.weights.shape[1]
    variances = 2 * series[2] + sums.over(heavy, np.zeros(count), np.arange(count))[2]
    is_void = variances <= 0
    deviations = np.sqrt(np.where(is_void, 1, variances))
    powers = deviations ** np.arange(len(series))[:, None]
    scores, series = scores / deviations, series / powers
    derivatives = [polynomial.polyder(series, order) for order in range(3)]

    def exactly(rows: Array, t: Array, pairs: Array) -> Array:
        return np.asarray(sums.over(rows, t / deviations[pairs], pairs) / powers[:3, pairs])

    def by_series(t: Array, pairs: Array) -> Array:
        light = [polynomial.polyval(t, each[:, pairs], tensor=False) for each in derivatives]
        return np.asarray(exactly(heavy, t, pairs) + light)

    chances, t = tails(by_series, scores)
    last_terms = sum(np.abs(series[r] * t**r) for r in (_ORDER - 1, _ORDER))
    is_near = np.abs(t) * largest < _REACH * deviations
    is_settled = is_near & (last_terms < _SETTLED * np.where(chances > _LARGE, 10, 1))
    if len(rest := np.flatnonzero(~is_settled & ~is_void)):
        every_row = np.arange(n)[None]
        chances[rest] = tails(lambda t, k: exactly(every_row, t, rest[k]), scores[rest])[0]
    chances[is_void] = np.nan
    others = 1 - np.minimum(chances, LARGEST_TAIL)
    return np.where(np.signbit(scores), [chances, others], [others, chances])


def _effects(tile: Tile, errors: Array, residuals: Array, growths: Array) -> Array:
    """The slope of y's residuals on x's, unless y is counts.

    Then it is the log of observed over expected where x is above its mean, less the same where it
    is below, for each unit that x differs between the two.
    """
    i, j, parts = tile.i, tile.j, (np.maximum(errors, 0), np.maximum(-errors, 0))
    excess = np.array([_products(part, residuals, i, j) for part in parts])
    expected = np.array([_products(part, growths, i, j) for part in parts])
    squares = np.array([_products(part**2, growths, i, j) for part in parts])
    scores, kinds = excess[0] - excess[1], np.array([each.kind for each in tile.outcomes])
    x_units = np.array([each.unit for each in tile.exposures])
    y_units = np.array([each.unit if each.kind == "continuous" else 1 for each in tile.outcomes])
    with np.errstate(all="ignore"):
        ratios = 1 + excess / expected
        logs = np.log(ratios * (ratios > _NOTHING_SEEN))
        folds = (logs[0] - logs[1]) / (squares / expected).sum(axis=0)
        effects = np.where(kinds[j] == "counts", folds, scores / squares.sum(axis=0))
        return np.asarray(effects * y_units[j] / x_units[i])


def _products(left: Array, right: Array, i: Array, j: Array) -> Array:
    if len(i) * _PRODUCT_GAIN > len(left) * len(right):
        return np.asarray((left @ right.T)[i, j])
    return np.array([left[a] @ right[b] for a, b in zip(i.tolist(), j.tolist(), strict=True)])
