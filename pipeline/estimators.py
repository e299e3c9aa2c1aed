"""The methods of the study that estimate the effect of x."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import crrt_core


def inverted(x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator) -> dict[str, Any]:
    """The effect from `crrt`, and its 95% interval.

    Any columns of z that are named `block` and `cluster` hold those labels.

    Returns
    -------
    dict
        `pvalue`, `estimate`, `low` and `high`.

    Examples
    --------
    >>> round(inverted(x, y, z, x_given_z=law, rng=np.random.default_rng(0))["estimate"], 1)
    0.9
    """
    names = {"block", "cluster"}.intersection(getattr(z, "columns", ()))
    labels = {f"{name}s": z[name] for name in names}
    result = crrt_core.crrt(x, y, z, x_given_z=x_given_z, rng=rng, **labels)
    low, high = result.confidence_interval()
    return {"pvalue": result.pvalue, "estimate": result.effect, "low": low, "high": high}


def least_squares(x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator) -> dict[str, float]:
    """The classical 95% interval for x's coefficient. On a linear table it is the oracle's.

    Returns
    -------
    dict
        `estimate`, `low` and `high`.

    Examples
    --------
    >>> round(least_squares(x, y, z, x_given_z=None, rng=None)["estimate"], 1)
    0.9
    """
    design, both = np.column_stack([np.ones(len(z)), z]), np.column_stack([x, y])
    coefficients, _, rank, _ = np.linalg.lstsq(design, both)
    x_left, y_left = (both - design @ coefficients).T
    slope, freedom = float(x_left @ y_left / (x_left @ x_left)), len(z) - rank - 1
    error = np.linalg.norm(y_left - slope * x_left) / np.linalg.norm(x_left) / np.sqrt(freedom)
    margin = stats.t.ppf(0.975, freedom) * error
    return {"estimate": slope, "low": slope - margin, "high": slope + margin}
