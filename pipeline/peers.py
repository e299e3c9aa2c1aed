"""Other people's tests of conditional independence. The `dev` extra installs what they need."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtr

_FOLDS, _TREES = 5, 60


def boosted_gcm(x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator) -> float:
    """The generalised covariance measure (Shah and Peters, 2020), with cross-fitted LightGBM.

    Returns
    -------
    float
        The p-value.

    Examples
    --------
    >>> boosted_gcm(x, y, z, x_given_z=None, rng=np.random.default_rng(0)) < 1e-3
    True
    """
    import lightgbm

    design, residuals = _numbers(z), np.array([x, y], float)
    folds = rng.permutation(len(design)) % _FOLDS
    settings = {"objective": "regression", "num_threads": 1, "verbose": -1}
    for residual, target in zip(residuals, residuals.copy(), strict=True):
        for held in folds == np.arange(_FOLDS)[:, None]:
            trees = lightgbm.train(settings, lightgbm.Dataset(design[~held], target[~held]), _TREES)
            residual[held] -= trees.predict(design[held], num_threads=1)
    products = residuals[0] * residuals[1]
    return float(2 * ndtr(-abs(products.mean()) / products.std() * np.sqrt(len(products))))


def kernel_test(
    x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator, test: Literal["kci", "rcit"]
) -> float:
    """KCI (Zhang et al., 2011) or RCIT (Strobl et al., 2019), with causal-learn's defaults.

    Returns
    -------
    float
        The p-value.

    Examples
    --------
    >>> kernel_test(x, y, z, x_given_z=None, rng=np.random.default_rng(0), test="kci") < 0.01
    True
    """
    from causallearn.utils.cit import CIT

    table = np.column_stack([x, y, _numbers(z)])
    table = table[:, table.std(axis=0) > 0]
    return float(CIT(table / table.std(axis=0), test)(0, 1, range(2, table.shape[1])))


def _numbers(z: Any) -> Any:
    """Dates as seconds, and an indicator for each category."""
    frame = pd.DataFrame(z).apply(lambda c: c.astype("int64") if c.dtype.kind == "M" else c)
    return pd.get_dummies(frame).to_numpy(float)
