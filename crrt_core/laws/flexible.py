"""The default law of X given Z: a flexible mean, and noise with the spread and shape of x's own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from crrt_core.laws.families import Categorical, Shaped
from crrt_core.protocols import Array, Law
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.smoothing.smoother import Smoother
from crrt_core.regression.smoothing.stepwise import step_forward
from crrt_core.regression.smoothing.terms import Terms

_LEAST_SPREAD = 0.25  # of the mean spread, in any row
_ROUNDING = 1e-8
_WIDEST_LOG_ODDS = 3.0  # the prior standard deviation of each term's effect


def fit_shape(x: Array, z: Array) -> Callable[[Array], Law]:
    """x = mean(z) + spread(z) × noise."""
    smoother, centre = Smoother.fit(z, x), float(x.mean())
    mean = _Curve(smoother.basis_at, smoother.coefficients(x - centre))
    residuals = smoother.residuals(x - centre)
    # A fit is close to its own rows. Undo that, so that the copies get the noise's full size.
    noise = residuals / np.sqrt(smoother.noise_left)
    if noise.std() < _ROUNDING * x.std():
        noise = _ROUNDING * (x - centre)
    predictors = np.column_stack([x - centre - residuals, z])
    spread = _fit_spread(predictors, np.abs(noise))
    return _LocationScale(centre, mean, spread, _quantiles(noise / spread(predictors)))


def fit_chances(codes: Array, values: Array, z: Array) -> Callable[[Array], Law]:
    """A logistic regression for each value against the rest, on the terms that a smoother picks."""
    curves = []
    for code in range(len(values) == 2, len(values)):
        indicator = (codes == code).astype(np.float64)
        smoother = Smoother.fit(z, indicator)
        curves.append(_Curve(smoother.basis_at, _logistic_ridge(smoother, indicator)))
    return _Chances(values, curves, len(z))


@dataclass(frozen=True)
class _Curve:
    basis_at: Callable[[Array], Array]
    coefficients: Array

    def __call__(self, z: Array) -> Array:
        return np.asarray(self.coefficients @ self.basis_at(z))


@dataclass(frozen=True)
class _Spread:
    means: Array
    scales: Array
    terms: Terms
    coefficients: Array
    least: float

    def __call__(self, predictors: Array) -> Array:
        values = self.terms(((predictors - self.means) * self.scales).T)
        fitted = self.coefficients[0] + self.coefficients[1:] @ values
        return np.asarray(np.maximum(fitted, self.least))


@dataclass(frozen=True)
class _LocationScale:
    centre: float
    mean: _Curve
    spread: _Spread
    shape: tuple[Array, Array]

    def __call__(self, z: Array) -> Law:
        mean = self.mean(z)
        return Shaped(self.centre + mean, self.spread(np.column_stack([mean, z])), *self.shape)


@dataclass(frozen=True)
class _Chances:
    values: Array
    curves: list[_Curve]
    n: int

    def __call__(self, z: Array) -> Law:
        chances = np.column_stack([expit(curve(z)) for curve in self.curves])
        if len(self.curves) == 1:
            chances = np.hstack([1 - chances, chances])
        return Categorical.of(self.values, chances, self.n)


def _fit_spread(predictors: Array, sizes: Array) -> _Spread:
    """The sizes of the residuals, as a few lines in z and a curve in the mean, which is first."""
    n, p = predictors.shape
    columns, scales = unit_columns(predictors.T)
    columns *= np.sqrt(n)
    candidates = Terms.linear(np.arange(p)) + Terms.curved(columns, np.arange(1))
    steps = step_forward(candidates(columns), sizes, np.full((1, n), n**-0.5))
    terms = candidates[steps.chosen]
    coefficients = np.linalg.lstsq(np.vstack([np.ones(n), terms(columns)]).T, sizes)[0]
    moments = predictors.mean(axis=0), scales * np.sqrt(n)
    return _Spread(*moments, terms, coefficients, _LEAST_SPREAD * sizes.mean())


def _quantiles(noise: Array) -> tuple[Array, Array]:
    """Probabilities that crowd into the tails, and the noise's quantiles there, with mean zero."""
    reach = np.sqrt(2 * np.log(len(noise))) - 0.7
    chances = np.r_[0, ndtr(np.linspace(-reach, reach, 1 + int(np.log2(len(noise)) * 2))), 1]
    # The second term keeps tied residuals apart, so that there is a density.
    quantiles = np.quantile(noise, chances) + 1e-3 * noise.std() * chances
    return chances, quantiles - np.diff(chances) @ (quantiles[1:] + quantiles[:-1]) / 2


def _logistic_ridge(smoother: Smoother, y: Array) -> Array:
    """Newton's method, with the smoother's shrinkage and a weak prior that survives separation."""
    basis, kept, n = smoother.basis, smoother.kept, len(y)
    penalties = np.mean(smoother.residuals(y) ** 2) * kept / (1 - kept) + 1 / (
        n * _WIDEST_LOG_ODDS**2
    )
    coefficients = np.zeros(len(basis))
    for _ in range(100):
        chances = expit(coefficients @ basis)
        hessian = (basis * (chances * (1 - chances))) @ basis.T + np.diag(penalties)
        step = np.linalg.solve(hessian, basis @ (y - chances) - penalties * coefficients)
        longest = np.abs(step @ basis).max()
        coefficients += step / max(1, longest / 4)
        if longest < 1e-4:
            break
    return coefficients
