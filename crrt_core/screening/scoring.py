"""The p-values and effects of a block of pairs, mostly by products of matrices.

A pair's score is Σ a_i e_i, with a what Z leaves of y and e what it leaves of x. When x is redrawn,
its r-th cumulant is Σ a_i^r κ_r(e_i), so each order is one product for all the pairs. Their series
is the cumulant function, except in the few rows where |a| is largest, which are summed exactly.
A pair whose series has not settled at its saddlepoint is summed exactly in every row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, factorial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from crrt_core.engine.saddlepoint import LARGEST_TAIL, LEAST, cumulants_of_atoms, tails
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
    errors, laws = np.empty((len(tile.exposures), n)), []
    cumulants, shrinkage = np.empty((_ORDER - 1, *errors.shape), np.float32), np.empty(len(errors))
    for k, (x, exposure) in enumerate(zip(each_column(tile.xs), tile.exposures, strict=True)):
        errors[k], values, chances = exposure.errors_and_law(x, design)
        cumulants[:, k] = _cumulants(values, chances)
        laws.append((values, np.log(np.maximum(chances, LEAST))))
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
    series, power, found = np.zeros((_ORDER + 1, len(i))), light.copy(), np.empty((2, len(i)))
    for order, each in enumerate(cumulants, 2):
        power *= light
        series[order] = _products(each, power, i, j) * largest[j] ** order / factorial(order)
    for k, law in enumerate(laws):
        own = np.flatnonzero(i == k)
        sums = _Sums(*law, weights, j[own], heavy[j[own]], series[:, own])
        found[:, own] = sums.both_tails(shrinkage[k] * scores[own], largest[j[own]])
    return np.vstack([np.where(np.isnan(found[0]), np.nan, effects), found])


class _Sums:
    """The laws of one x's scores against the `ys`, each in its own standard deviations."""

    def __init__(
        self, values: Array, logs: Array, weights: Array, ys: Array, heavy: Array, series: Array
    ) -> None:
        self.values, self.logs, self.weights, self.ys = values, logs, weights, ys
        terms, self.heavy_logs = values[:, heavy] * weights[ys[:, None], heavy], logs[:, heavy]
        variances = 2 * series[2] + (np.exp(self.heavy_logs) * terms**2).sum(axis=(0, 2))
        self.is_void = variances <= 0
        self.deviations = np.sqrt(np.where(self.is_void, 1, variances))
        self.heavy_terms = terms / self.deviations[:, None]
        series = series / self.deviations ** np.arange(len(series))[:, None]
        self.series = [polynomial.polyder(series, order) for order in range(3)]

    def both_tails(self, scores: Array, largest: Array) -> Array:
        """`largest` bounds the weights of each y that went into the series."""
        scores = scores / self.deviations
        chances, t = tails(self._by_series, scores)
        last_terms = sum(np.abs(self.series[0][r] * t**r) for r in (_ORDER - 1, _ORDER))
        reach = np.abs(t) * largest * np.abs(self.values).max() / self.deviations
        is_settled = (last_terms < _SETTLED * np.where(chances > _LARGE, 10, 1)) & (reach < _REACH)
        if len(rest := np.flatnonzero(~is_settled & ~self.is_void)):
            chances[rest] = tails(lambda t, k: self._by_rows(t, rest[k]), scores[rest])[0]
        chances[self.is_void] = np.nan
        others = 1 - np.minimum(chances, LARGEST_TAIL)
        return np.where(np.signbit(scores), [chances, others], [others, chances])

    def _by_series(self, t: Array, places: Array) -> Array:
        terms, logs = self.heavy_terms[:, places], self.heavy_logs[:, places]
        light = [polynomial.polyval(t, each[:, places], tensor=False) for each in self.series]
        return np.asarray(cumulants_of_atoms(terms, logs, t[:, None]) + light)

    def _by_rows(self, t: Array, places: Array) -> Array:
        terms = (self.values * (self.weights[self.ys[k]] / self.deviations[k]) for k in places)
        found = [cumulants_of_atoms(each, self.logs, at) for each, at in zip(terms, t, strict=True)]
        return np.transpose(found)


def _cumulants(values: Array, chances: Array) -> Array:
    """From the second on, in each row, of values with mean 0."""
    values = values.astype(np.float32)
    found, moments, power = {}, {}, chances.astype(np.float32) * values
    for r in range(2, _ORDER + 1):
        power *= values
        moments[r] = power.sum(axis=0)
        found[r] = moments[r].copy()
        for s in range(2, r - 1):
            found[r] -= comb(r - 1, s - 1) * found[s] * moments[r - s]
    return np.array(list(found.values()))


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
