"""The default law of X given Z: a flexible mean, and noise with the spread and shape of x's own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from crrt_core.adjusted import Adjusted
from crrt_core.laws.families import Categorical, Projected, Shaped
from crrt_core.protocols import Array, Covariate, Law
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.basis import Basis, Predictor
from crrt_core.regression.adjusting.fit import Fit, Target, targets_of
from crrt_core.regression.adjusting.ordering import row_order

_FEW_VALUES = 5
_ROUNDING = 1e-8
_WIDEST_LOG_ODDS = 3.0  # the prior standard deviation of each axis's effect
_FAINT = 0.1  # an axis with less signal to noise is left out of a logistic model
_MOST_AXES = 300


def fit_flexible(
    x: Array, z: Array, covariates: tuple[Covariate, ...], n_levels: int
) -> Callable[[Array], Law]:
    """A law for any rows."""
    order = row_order(z, x)
    values, targets = _targets(x[order], n_levels)
    fit = Fit(z[order], covariates, targets)
    basis = fit.basis
    if values is not None:
        odds = [
            basis.predictor(_logistic(basis, k, each.values)[0]) for k, each in enumerate(targets)
        ]
        return _Chances(values, odds, len(z))
    coefficients = basis.shrunk(0)
    # A fit is close to its own rows. Undo that, so that the copies get the noise's full size.
    shares = basis.ratios[0] / (1 + basis.ratios[0])
    kept = np.maximum(1 - (shares * (2 - shares)) @ np.square(basis.axes), 0.02)
    noise = (fit.values[0] - coefficients @ basis.axes / basis.root) / np.sqrt(kept)
    offset, *shape = _shape(noise / fit.spread.scales[0], fit.values[0])
    mean, spread = basis.predictor(coefficients), fit.spread.predictor()
    return _LocationScale(fit.centres[0], fit.units[0], mean, spread, offset, tuple(shape))


def fit_together(
    x: Array, y: Array, z: Array, covariates: tuple[Covariate, ...], n_levels: int
) -> tuple[Law, Adjusted]:
    """A law for these rows only, on the functions of z that either x or y needs."""
    order = row_order(z, x, y)
    values, targets = _targets(x[order], n_levels)
    fit = Fit(z[order], covariates, targets + targets_of(y[order]), absorb=True)
    adjustment, back = Adjustment(fit), order.argsort()
    basis, adjusted = fit.basis, adjustment.adjusted().restored(order)
    if values is not None:
        odds = [_logistic(basis, k, each.values)[1][back] for k, each in enumerate(targets)]
        return _categorical(values, np.array(odds), len(z)), adjusted
    scale, left = fit.spread.scales[0, back], (adjustment.remainder.left[0] / basis.root)[back]
    rows = adjusted.span.has_company
    noise = left / (scale * np.sqrt(adjusted.span.kept))
    offset, *shape = _shape(noise[rows], fit.values[0, back][rows])
    mean, scale = x - fit.units[0] * left, fit.units[0] * scale
    law = Shaped(mean + offset * scale, scale, *shape)
    return Projected(law, mean, adjusted, fit.units[0] * basis.limits[0, 0]), adjusted


def _targets(x: Array, n_levels: int) -> tuple[Array | None, list[Target]]:
    """The values of x and an indicator of each, if they are few, and otherwise x itself."""
    values = np.unique(x)
    if len(values) == 1:
        raise ValueError(
            "x is constant, so it has no law to estimate. Choose a column that varies."
        )
    if not n_levels and len(values) > max(2, min(_FEW_VALUES, len(x) / 10)):
        return None, [Target(x, is_quantity=True, is_of_x=True)]
    distinct = values[len(values) == 2 :]
    return values, [Target(1.0 * (x == each), is_quantity=False, is_of_x=True) for each in distinct]


@dataclass(frozen=True)
class _LocationScale:
    centre: float
    unit: float
    mean: Predictor
    spread: Callable[[Array], Array]
    offset: float
    shape: tuple[Array, ...]

    def __call__(self, z: Array) -> Law:
        scale = self.spread(z)
        mean = self.centre + self.unit * (self.mean(z) + self.offset * scale)
        return Shaped(mean, self.unit * scale, *self.shape)


@dataclass(frozen=True)
class _Chances:
    values: Array
    log_odds: list[Predictor]
    n: int

    def __call__(self, z: Array) -> Law:
        return _categorical(self.values, np.array([each(z) for each in self.log_odds]), self.n)


def _categorical(values: Array, log_odds: Array, n: int) -> Categorical:
    chances = expit(log_odds.T.astype(np.float64))
    return Categorical.of(values, np.hstack([1 - chances] * (len(log_odds) == 1) + [chances]), n)


def _shape(noise: Array, x: Array) -> tuple[float, Array, Array]:
    """The noise's mean, chances that crowd into the tails, and its centred quantiles there."""
    noise = noise if noise.std() > _ROUNDING else _ROUNDING * x
    reach = np.sqrt(2 * np.log(len(noise))) - 0.7
    chances = np.r_[0, ndtr(np.linspace(-reach, reach, 1 + int(np.log2(len(noise)) * 2))), 1]
    # The second term keeps tied residuals apart, so that there is a density.
    quantiles = np.quantile(noise, chances) + 1e-3 * np.abs(noise).mean() * (chances - 0.5)
    mean = np.diff(chances) @ (quantiles[1:] + quantiles[:-1]) / 2
    return float(mean), chances, quantiles - mean


def _logistic(basis: Basis, target: int, indicator: Array) -> tuple[Array, Array]:
    """Logistic ridge regression on the axes, by Newton's method. It survives separation.

    Gives the coefficients, and each row's log odds as if it had been left out. Fitted to itself, a
    rare event would be likely where it occurred, and so be among its own copies.
    """
    n, ratios = len(indicator), np.r_[np.inf, basis.ratios[target, 1:]]
    used = np.argsort(-ratios, kind="stable")[: min(np.sum(ratios > _FAINT), _MOST_AXES)]
    features = basis.axes[used] / basis.root
    noise = np.mean((basis.left[target] / basis.root) ** 2) * indicator.var()
    penalties = (noise / ratios[used] + 1 / (n * _WIDEST_LOG_ODDS**2)) * np.mean(basis.root**-2)
    coefficients = np.zeros(basis.size)
    for _ in range(100):
        chances = expit(coefficients[used] @ features)
        rooted = (features * np.sqrt(chances * (1 - chances))).astype(np.float32)
        pull = features @ (indicator - chances) - penalties * coefficients[used]
        inverse = np.linalg.inv(rooted @ rooted.T + np.diag(penalties))
        step = inverse @ pull
        longest = np.abs(step @ features).max()
        coefficients[used] += step / max(1, longest / 4)
        if longest < 1e-2:
            break
    reaches = np.einsum("kn,kn->n", inverse @ features, features)
    kept = np.maximum(1 - reaches * chances * (1 - chances), 0.05)
    return coefficients, coefficients[used] @ features - (indicator - chances) * reaches / kept
