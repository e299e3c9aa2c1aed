"""Simulated outcomes on the covariates of the data sets that ship with scikit-learn."""

from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, NonNegativeInt, PositiveInt

from pipeline.scenarios.covariates import Array
from pipeline.scenarios.data import Data

Dataset: TypeAlias = Literal["diabetes", "wine", "breast_cancer", "iris", "linnerud", "digits"]


def simulate(
    rng: Generator,
    *,
    dataset: Dataset,
    outcome: Literal["linear", "quadratic", "rough", "binary"],
    column: NonNegativeInt | None = None,
    effect: FiniteFloat = 0.0,
    gaussian: bool = False,
    most_rows: PositiveInt = 600,
) -> Data:
    """One column is x, and y comes from three others that are drawn anew each time.

    Parameters
    ----------
    column
        Which of the columns that vary is x. By default, one drawn at random.
    effect
        The expected t statistic of x in the linear model.
    gaussian
        Replace the rows by normal ones with the same correlations.
    most_rows
        A larger data set gives this many of its rows, the same ones each time.

    Returns
    -------
    Data

    Examples
    --------
    >>> simulate(np.random.default_rng(0), dataset="iris", outcome="linear").z.shape
    (150, 3)
    """
    table = _standardised(dataset, most_rows)
    n, p = table.shape
    if gaussian:
        table = rng.standard_normal((n, n)) @ table / np.sqrt(n)
    place = rng.integers(p) if column is None else column
    x, z = table[:, place], np.delete(table, place, axis=1)
    a, b, c = z.T[np.resize(rng.permutation(p - 1), 3)]
    means = {
        "linear": a + b + c,
        "quadratic": a + b + c + a**2 + b * c,
        "rough": np.sin(2 * a) + 2 * (b > 0) + np.abs(c) * np.tanh(a + b),
    }
    y = means.get(outcome, means["quadratic"]) + rng.standard_normal(n)
    if effect:
        design = np.column_stack([np.ones(n), z])
        y += effect * x / np.linalg.norm(x - design @ np.linalg.lstsq(design, x)[0])
    return Data(x, y > np.median(y) if outcome == "binary" else y, z)


@cache
def _standardised(dataset: Dataset, most_rows: int) -> Array:
    from sklearn import datasets

    table = getattr(datasets, f"load_{dataset}")().data
    table = table[np.linspace(0, len(table) - 1, min(len(table), most_rows)).astype(int)]
    table = table[:, np.ptp(table, axis=0) > 0]
    return np.asarray((table - table.mean(axis=0)) / table.std(axis=0))
