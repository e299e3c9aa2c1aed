"""The same fits and tests in plain scikit-learn, on the same grid and number of folds."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sklearn
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LassoCV, LinearRegression, LogisticRegressionCV
from sklearn.preprocessing import scale

from benchmarks.harness import Array, Data
from crrt_core.regression.lasso import penalty_level

NAME = f"scikit-learn {sklearn.__version__}"
warnings.filterwarnings("ignore", module="sklearn")


def ols(design: Array, y: Array) -> Any:
    return LinearRegression().fit(design, y)


def lasso(design: Array, y: Array, folds: Any = 5) -> Any:
    return LassoCV(eps=0.01, cv=folds).fit(design, y)


def logistic(design: Array, y: Array, folds: Any = 5) -> Any:
    strengths = np.geomspace(1, 100, 100) / np.abs(design.T @ (y - y.mean())).max()
    return LogisticRegressionCV(
        Cs=strengths, l1_ratios=[1], cv=folds, solver="saga", scoring="neg_log_loss"
    ).fit(design, y)


def forest(design: Array, y: Array) -> Any:
    return RandomForestRegressor(max_features=1 / 3, min_samples_split=6).fit(design, y)


def scaled_lasso(x: Array, z: Array) -> Callable[[Array], tuple[Array, float]]:
    means, spreads = z.mean(axis=0), z.std(axis=0)
    z, model = scale(z), Lasso(warm_start=True)
    sigma, previous, level = x.std(), np.inf, penalty_level(*z.shape)
    while abs(previous - sigma) > 1e-4:
        residuals = x - model.set_params(alpha=level * sigma).fit(z, x).predict(z)
        previous, sigma = sigma, np.sqrt(np.mean(residuals**2))
    return lambda new: (model.predict((new - means) / spreads), sigma)


def crrt(data: Data, mean: Array, sigma: float, fit: Callable[..., Any], batches: int) -> float:
    z, p = scale(data.z), data.z.shape[1]
    parts = np.array_split(scale(_columns(data, mean, sigma)), batches, axis=1)
    scores = [fit(np.hstack([z, part]), data.y).coef_.ravel()[p:] for part in parts]
    return _pvalue(np.concatenate(scores))


def dcrt(data: Data, mean: Array, sigma: float, fit: Callable[..., Any], keep: int) -> float:
    z = scale(data.z)
    model = fit(z, data.y)
    fitted = model.predict_proba(z)[:, 1] if fit is logistic else model.predict(z)
    kept = np.column_stack([np.ones(len(z)), z[:, np.argsort(-abs(model.coef_.ravel()))[:keep]]])
    columns = _columns(data, mean, sigma)
    columns -= kept @ np.linalg.lstsq(kept, columns)[0]
    return _pvalue((data.y - fitted) @ columns / (columns**2).sum(axis=0))


def _columns(data: Data, mean: Array, sigma: float) -> Array:
    copies = np.random.default_rng(0).normal(mean, sigma, size=(199, len(mean)))
    return np.column_stack([data.x, copies.T])


def _pvalue(coefficients: Array) -> float:
    return float(np.mean(np.abs(coefficients) >= abs(coefficients[0])))
