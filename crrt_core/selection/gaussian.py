"""Normal columns: their covariance, each one's law given the others, and their knockoffs.

A column and its b knockoffs have the joint covariance Σ within a copy, and Σ - D between copies.
That is a covariance when D ⪰ 0 and κΣ - D ⪰ 0, with κ = (b + 1) / b.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import chdtr

from crrt_core.laws.families import Normal
from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.ordering import row_order
from crrt_core.regression.adjusting.search import worth
from crrt_core.regression.adjusting.shapes import Lines
from crrt_core.tables.table import Table

_MOST_NEWTON_STEPS = 200
_FEW_VALUES = 5
_BY_CHANCE = 1e-4  # that the true covariance of a normal X gets a note
_CLEARLY_BENT = 12.0  # evidence. What the search asks for errs on one column in a hundred.


def read_covariance(covariance: Any, table: Table) -> Array | None:
    if covariance is None:
        return None
    require_numbers(table, "covariance")
    labels = getattr(covariance, "column_names", getattr(covariance, "columns", None))
    if labels is not None and table.labels and tuple(labels) != table.labels:
        raise ValueError("covariance must have the columns of X, in the same order.")
    matrix, p = np.asarray(covariance, np.float64), table.width
    if matrix.shape != (p, p):
        raise ValueError(f"covariance must have shape ({p}, {p}) to match X, not {matrix.shape}.")
    exponents = [table.exponents.get(j, 0) for j in range(p)]
    matrix = np.ldexp(matrix, -np.add.outer(exponents, exponents))
    if np.isfinite(matrix).all() and (np.diag(matrix) > 0).all():
        correlations = as_correlations(matrix)
        if (
            np.allclose(correlations, correlations.T)
            and np.linalg.eigvalsh(correlations)[0] > 1e-10
        ):
            return matrix
    raise ValueError("covariance must be finite, symmetric and positive definite.")


def covariance_notes(covariance: Array | None, table: Table) -> Iterator[str]:
    """Each column's variance, alone and given the others, against what the covariance says."""
    if covariance is None:
        return
    (n, p), precision = table.values.shape, np.linalg.inv(as_correlations(covariance))
    columns = (table.values - table.values.mean(axis=0)) / np.sqrt(np.diag(covariance))
    errors = columns @ precision / np.sqrt(np.diag(precision))
    squares = np.sum(np.square([columns, errors]), axis=1)
    below = chdtr(n - 1, squares)
    if len(
        odd := np.flatnonzero((np.minimum(below, 1 - below) < _BY_CHANCE / (4 * p)).any(axis=0))
    ):
        yield (
            f"The spread of {len(odd):,} of the columns of X, such as {table.name(odd[0])}, does "
            "not fit the given covariance, so the false discovery rate can be far above fdr. Check "
            "its units and order, and that it is no correlation matrix, or leave it out."
        )


def require_numbers(table: Table, purpose: str) -> None:
    for j, levels in table.levels.items():
        if len(levels) > 2:
            raise ValueError(
                f"{table.describe(j)} has categories, and {purpose} needs numbers. "
                "Use method='crrt' with no covariance, or leave the column out."
            )


def as_correlations(covariance: Array) -> Array:
    deviations = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(deviations, deviations))


def shrunk_correlations(values: Array) -> Array:
    """Of standardised columns, pulled toward the identity as far as held-out likelihood favours.

    Ledoit and Wolf's rule inflates the small eigenvalues, which makes knockoffs of close columns
    too unlike them, and the false discovery rate too high.
    """
    (n, p), pulls = values.shape, np.geomspace(1e-6, 1, 61)[:, None]
    folds, losses = np.arange(n) % 5, np.zeros(len(pulls))
    for fold in np.unique(folds):
        train, test = values[folds != fold], values[folds == fold]
        spectrum, axes = np.linalg.eigh(train.T @ train / len(train))
        variances = (1 - pulls) * np.maximum(spectrum, 0) + pulls
        losses += (np.log(variances) + np.mean((test @ axes) ** 2, axis=0) / variances).sum(axis=1)
    pull = pulls[losses.argmin()]
    return np.asarray((1 - pull) * values.T @ values / n + pull * np.eye(p))


def conditional_law(values: Array, precision: Array, j: int) -> Normal:
    errors = (values - values.mean(axis=0)) @ precision[j] / precision[j, j]
    return Normal(values[:, j] - errors, np.full(len(values), 1 / precision[j, j]))


def equicorrelated(correlations: Array, b: int) -> Array:
    """The diagonal of the largest D = d I, with d at most 1."""
    smallest = np.linalg.eigvalsh(correlations)[0]
    return np.full(len(correlations), min(1.0, (b + 1) / b * smallest))


def greatest_entropy(correlations: Array, b: int) -> Array:
    """The diagonal of the D that maximises log det(κΣ - D) + b Σ log D_jj.

    The objective is self-concordant, so damped Newton steps stay feasible and converge.
    """
    diagonal = equicorrelated(correlations, b) / 2
    for _ in range(_MOST_NEWTON_STEPS):
        inverse = np.linalg.inv((b + 1) / b * correlations - np.diag(diagonal))
        gradient = b / diagonal - np.diag(inverse)
        step = np.linalg.solve(inverse**2 + np.diag(b / diagonal**2), gradient)
        decrement = np.sqrt(gradient @ step)
        diagonal += step / (1 + decrement)
        if decrement < 1e-8:
            break
    return diagonal


def draw_knockoffs(
    values: Array, correlations: Array, diagonal: Array, b: int, rng: Generator
) -> Array:
    """(b, n, p) knockoffs of standardised (n, p) values.

    Given X, each has the mean X - X Σ⁻¹ D. Their average noise has the covariance κD - D Σ⁻¹ D,
    which is the one matrix to factorise, and their departures from it have the diagonal one D.
    """
    pull = np.linalg.solve(correlations, np.diag(diagonal))
    variances, axes = np.linalg.eigh((b + 1) / b * np.diag(diagonal) - diagonal[:, None] * pull)
    shared = rng.standard_normal(values.shape) @ (axes * np.sqrt(np.maximum(variances, 0))).T
    own = rng.standard_normal((b, *values.shape)) * np.sqrt(diagonal)
    return np.asarray(values - values @ pull + shared + own - own.mean(axis=0))


def far_from_normal(values: Array, raw: Array) -> list[int]:
    """The columns of (n, p) values that are clearly not normal given the others.

    If X is normal, so is each column's error, and it is independent of every other column.
    `raw` has them before z was taken out, which hides that a column has few values.
    """
    n, p = values.shape
    columns = _standard(values)
    errors = _standard(columns @ np.linalg.inv(shrunk_correlations(columns)))
    clear = np.sqrt(4 * np.log(2 * p)) + 1.5
    odd = np.array([len(np.unique(each)) <= min(_FEW_VALUES, n / 4) for each in raw.T])
    odd |= np.abs(np.mean(columns**3, axis=0)) > 0.5 + clear * np.sqrt(6 / n)
    odd |= np.mean(columns**4, axis=0) - 3 > 1 + clear * np.sqrt(24 / n)
    bends = np.hstack([_standard(np.abs(columns)), _standard(np.sin(2 * columns) - 0.27 * columns)])
    for each in (errors, _standard(np.abs(errors))):
        scores = (each.T @ bends / np.sqrt((each**2).T @ bends**2 + 1)).reshape(p, 2, p)
        scores[np.arange(p), :, np.arange(p)] = 0
        odd |= np.abs(scores).max(axis=(1, 2)) > clear
    return list(np.flatnonzero(odd))


def bent(values: Array, z: Array, covariates: tuple[Covariate, ...], places: Array) -> list[int]:
    """Those of some columns in which the default's search finds more than lines in the rest."""
    others = range(z.shape[1], z.shape[1] + values.shape[1] - 1)
    covariates += tuple(Covariate(str(j), (j,)) for j in others)

    def is_bent(j: int) -> bool:
        rest = np.column_stack([z, np.delete(values, j, axis=1)])
        order = row_order(rest, values[:, j])
        fit = Fit(rest[order], covariates, [Target(values[order, j], True, True)])
        curves = (each for each in fit.basis.blocks[1:] if not isinstance(each.shape, Lines))
        return any(worth(each) > _CLEARLY_BENT for each in curves)

    return list(filter(is_bent, places.tolist()))


def _standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300))
