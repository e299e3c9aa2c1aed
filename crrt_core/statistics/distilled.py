"""The dCRT's statistic (Liu, Katsevich, Janson and Ramdas): fit y on z once, score the rest."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Model, Scorer, Traits
from crrt_core.regression.estimator import informed
from crrt_core.regression.projection import Projection, padded
from crrt_core.regression.targets import Targets
from crrt_core.statistics.forest import Forest

_EXPLAINED = 1e-12  # a column with this little of its square left by the kept ones scores zero


@dataclass(frozen=True)
class Distilled:
    model: Model
    n_keep: int
    test: Forest | None
    """None for least squares."""
    center: bool

    @property
    def traits(self) -> Traits:
        return Traits(scores_alone=True, degrees=(0, 0) if self.test else (-1, 1))

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        residuals, kept = self.distil(context, rng)
        if self.test is None:
            score = _slopes(residuals, kept)
        else:
            score = _importances(self.test, replace(context, y=residuals, z=kept), rng)
        if not self.center:
            return score
        mean = context.law.mean
        return lambda columns, rng: score(np.subtract(columns, mean, out=columns), rng)

    def distil(self, context: Context, rng: Generator) -> tuple[Array, Array]:
        """The (n, q) residuals of y on z, and the most important columns of z."""
        y, z = context.y, context.z
        if self.n_keep > z.shape[1]:
            raise ValueError(f"n_keep is {self.n_keep}, but z has only {z.shape[1]} columns.")
        fit = informed(self.model, context.originals).regress(padded(z), y, rng)
        residuals = Targets(fit.residuals, fit.classes).distinct
        if y.ndim > 1:
            residuals = residuals * Targets(residuals, None).weights
        order = np.argsort(-fit.importances, kind="stable") if self.n_keep else np.arange(0)
        return residuals, z[:, order[: self.n_keep]]

    def weights(self, context: Context, rng: Generator) -> Array:
        """The residuals r, in the score r·(x - E[x | z])."""
        remedy = "Give n_resamples a finite value."
        if self.test is not None or not self.center:
            raise ValueError(f"n_resamples=inf needs test='ols' and center=True. {remedy}")
        residuals, kept = self.distil(context, rng)
        if residuals.shape[1] > 1:
            raise ValueError(f"n_resamples=inf needs y to be one number or two classes. {remedy}")
        return _project(kept).residuals(residuals[:, 0])


def _slopes(residuals: Array, kept: Array) -> Scorer:
    """The size of each column's slope in least squares of the residuals on [1, column, kept]."""
    projection, q = _project(kept), residuals.shape[1]
    directions = np.vstack([projection.residuals(residuals.T), projection.basis])

    def score(columns: Array, rng: Generator) -> Array:
        columns -= columns[:, :1].copy()  # a large mean would cancel in the squares below
        products, squares = columns @ directions.T, np.einsum("ij,ij->i", columns, columns)
        left = squares - np.einsum("ij,ij->i", products[:, q:], products[:, q:])
        slopes = np.zeros(len(columns))
        sizes = np.abs(products[:, :q]).sum(axis=1)
        np.divide(sizes, left, out=slopes, where=left > _EXPLAINED * squares)
        return slopes

    return score


def _importances(forest: Forest, context: Context, rng: Generator) -> Scorer:
    """Each column's importance in a forest of its own, of the residuals on [kept, column]."""
    score = forest.prepare(context, rng)
    return lambda columns, rng: np.concatenate([score(column[None], rng) for column in columns])


def _project(kept: Array) -> Projection:
    projection = Projection(kept)
    if projection.freedom < 2:
        n, n_keep = kept.shape
        raise ValueError(f"n_keep={n_keep} needs at least {n_keep + 3} rows, not {n}. Lower it.")
    return projection
