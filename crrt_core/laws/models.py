"""From a regression of x on z to a law: normal for a quantity, and probabilities for classes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Categorical, Normal
from crrt_core.laws.flexible import fit_flexible
from crrt_core.options import choose
from crrt_core.protocols import Array, Covariate, Fit, Law, Model
from crrt_core.regression.estimator import EstimatorFit
from crrt_core.regression.forest import RandomForest
from crrt_core.regression.lasso import LinearLasso, scaled_lasso
from crrt_core.regression.logistic import LogisticLasso
from crrt_core.regression.ols import LeastSquares
from crrt_core.regression.projection import Projection, padded
from crrt_core.regression.resolve import as_model

_MODELS = {
    "auto": None,
    "scaled_lasso": LinearLasso(),
    "ols": LeastSquares(),
    "logistic": LogisticLasso(),
    "forest": RandomForest(),
}
_LEAST_SPREAD = 1e-8  # of that of x, where z determines it


def fit_law(
    x: Array, z: Array, covariates: tuple[Covariate, ...], n_levels: int, model: Any, rng: Generator
) -> Callable[[Array], Law]:
    regression: Model | None = (
        choose("model", model, _MODELS) if isinstance(model, str) else as_model("model", model)
    )
    values, codes = np.unique(x, return_inverse=True)
    if len(values) == 1:
        raise ValueError(
            "x is constant, so it has no law to estimate. Choose a column that varies."
        )
    discrete = bool(n_levels) or len(values) == 2
    if regression is None:
        return fit_flexible(x, z, covariates, n_levels)
    if isinstance(regression, LogisticLasso) and not discrete:
        raise ValueError(
            f"model='logistic' needs two values or categories, and x has {len(values)} different "
            "numbers. Use 'auto', or pass x as categories."
        )
    if model == "scaled_lasso" and not n_levels:
        fit, sigma = scaled_lasso(padded(z), codes.astype(float) if discrete else x)
        return _Chances(fit, values, len(x)) if discrete else _normal(fit, sigma, x)
    fitted = regression.regress(padded(z), codes.astype(np.int64) if discrete else x, rng)
    if fitted.classes is not None:
        return _Chances(fitted, values, len(x))
    residuals = fitted.out_of_fold if isinstance(fitted, EstimatorFit) else fitted.residuals
    freedom = Projection(z).freedom if isinstance(regression, LeastSquares) else len(x)
    return _normal(fitted, np.sqrt(np.sum(residuals**2) / freedom), x)


@dataclass(frozen=True)
class _Normals:
    fit: Fit
    variance: float

    def __call__(self, z: Array) -> Law:
        return Normal(self.fit.predict(padded(z))[:, 0], np.full(len(z), self.variance))


def _normal(fit: Fit, sigma: float, x: Array) -> _Normals:
    return _Normals(fit, max(sigma, _LEAST_SPREAD * float(x.std())) ** 2)


@dataclass(frozen=True)
class _Chances:
    fit: Fit
    values: Array
    n: int

    def __call__(self, z: Array) -> Law:
        chances = self.fit.predict(padded(z))
        if chances.shape[1] == 1:
            chances = np.hstack([1 - chances, chances])
        return Categorical.of(self.values, chances, self.n)
