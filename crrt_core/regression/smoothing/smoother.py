"""Regress a target on z: least squares on chosen terms, then ridge regression on the rest.

Once the terms and the penalty are chosen, the residuals are W y for a known symmetric W. That is
what lets a statistic work out the variance of its scores from y's noise alone, whatever x is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.projection import Projection, unit_columns
from crrt_core.regression.smoothing.stepwise import Steps, step_forward
from crrt_core.regression.smoothing.terms import Bumps, Terms

_MOST_CURVED_VARIABLES = 32
_MOST_CANDIDATE_VALUES = 5e7
_PENALTIES = np.geomspace(100, 1e-7, 28)  # as shares of the largest eigenvalue


@dataclass(frozen=True)
class Smoother:
    basis: Array
    """(k, n) orthonormal rows."""
    kept: Array
    """The share of each that W leaves: 0 for least squares, and more for the ridge."""
    basis_at: Callable[[Array], Array]
    """The same functions at other rows of z."""

    @classmethod
    def fit(cls, z: Array, target: Array) -> Self:
        n, p = z.shape
        columns, scales = unit_columns(z.T)
        columns *= np.sqrt(n)
        target = target - target.mean()
        forced = fits_every_column(n, p)
        projection = Projection(z if forced else z[:, :0])
        relevance = _relevance(columns, target)
        count = min(_MOST_CURVED_VARIABLES, int(np.sqrt(2 * _MOST_CANDIDATE_VALUES / n)))
        candidates = Terms.curved(columns, np.argsort(-relevance, kind="stable")[:count])
        if not forced:
            candidates += Terms.linear(np.arange(p))
        steps = step_forward(candidates(columns), target, projection.basis)
        chosen = candidates[steps.chosen]
        for factor in (chosen.first, chosen.second):
            np.add.at(relevance, factor[factor >= 0], steps.promise[steps.chosen][factor >= 0])
        rest = Bumps.over(columns, np.sqrt(relevance)) if forced else Terms.linear(np.arange(p))
        terms = Terms.linear(projection.independent) + chosen
        return cls._with_ridge(
            _Features(z.mean(axis=0), scales * np.sqrt(n), terms, rest), z, target, steps
        )

    @classmethod
    def _with_ridge(cls, features: "_Features", z: Array, target: Array, steps: Steps) -> Self:
        exact, (terms, rest) = steps.basis, features(z)
        triangle, overlaps = terms @ exact.T, rest @ exact.T
        rest = rest - overlaps @ exact
        mixing, strengths = _principal_axes(rest)
        basis = mixing @ rest
        residual = target - (exact @ target) @ exact
        kept = _ridge_shares(strengths, basis @ residual, residual @ residual, len(z) - len(exact))
        used = kept < 0.99

        return cls(
            np.vstack([exact, basis[used]]),
            np.concatenate([np.zeros(len(exact)), kept[used]]),
            _Extension(features, np.linalg.inv(triangle), overlaps, mixing[used]),
        )

    def residuals(self, columns: Array) -> Array:
        """W times one column, (n,), or times each of several, (m, n)."""
        return np.asarray(columns - ((columns @ self.basis.T) * (1 - self.kept)) @ self.basis)

    @property
    def noise_left(self) -> Array:
        """The share of each row's noise variance that its residual keeps: the diagonal of W²."""
        return np.asarray(np.maximum(1 - (1 - self.kept**2) @ self.basis**2, 0.02))

    def coefficients(self, target: Array) -> Array:
        return np.asarray((1 - self.kept) * (self.basis @ target))


@dataclass(frozen=True)
class _Features:
    means: Array
    scales: Array
    terms: Terms
    rest: Callable[[Array], Array]

    def __call__(self, z: Array) -> tuple[Array, Array]:
        columns = np.ascontiguousarray(((z - self.means) * self.scales).T)
        return np.vstack([np.ones(len(z)), self.terms(columns)]), self.rest(columns)


@dataclass(frozen=True)
class _Extension:
    """The linear map from the features to the basis, which holds at any rows."""

    features: _Features
    inverse: Array
    overlaps: Array
    mixing: Array

    def __call__(self, z: Array) -> Array:
        terms, rest = self.features(z)
        exact = self.inverse @ terms
        return np.vstack([exact, self.mixing @ (rest - self.overlaps @ exact)])


def fits_every_column(n: int, p: int) -> bool:
    """With rows to spare, no linear effect is left to selection, however weak or collinear."""
    return p == 0 or n - p >= max(n / 5, 5)


def sparse_steps(columns: Array, target: Array) -> Steps:
    """Forward selection among (p, n) standardised columns and their squares."""
    n = len(target)
    return step_forward(np.vstack([columns, columns**2]), target, np.full((1, n), n**-0.5))


def _relevance(columns: Array, target: Array) -> Array:
    return np.asarray(sparse_steps(columns, target).promise.reshape(2, -1).sum(axis=0))


def _principal_axes(features: Array) -> tuple[Array, Array]:
    """The mixtures of (m, n) features that are orthonormal, and the eigenvalue of each."""
    wide = len(features) > features.shape[1]
    values, vectors = np.linalg.eigh(features.T @ features if wide else features @ features.T)
    clear = values > 1e-9 * max(values.max(initial=0), 1)
    values, vectors = values[clear], vectors[:, clear]
    return ((features @ vectors) / values if wide else vectors / np.sqrt(values)).T, values


def _ridge_shares(strengths: Array, coordinates: Array, squares: float, freedom: int) -> Array:
    """What ridge regression leaves of each axis, at the penalty of greatest marginal likelihood."""
    if not len(strengths) or squares == 0:
        return np.ones(len(strengths))
    penalties = _PENALTIES[:, None] * strengths.max()
    kept = penalties / (penalties + strengths)
    left = np.maximum(squares - (1 - kept) @ coordinates**2, 1e-12 * squares)
    deviance = freedom * np.log(left) - np.log(kept).sum(axis=1)
    deviance[(1 - kept).sum(axis=1) > freedom / 2] = np.inf
    return np.asarray(kept[deviance.argmin()])
