"""Score columns by a cross-validated lasso."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.kernels import gram, screening
from crrt_core.kernels import lasso as kernels
from crrt_core.kernels.room import MOST_ROWS
from crrt_core.protocols import Array, Context, Scorer, Traits
from crrt_core.regression.lasso import NOTHING_SHARED, LassoProblem, LinearLasso
from crrt_core.regression.linear import draw_folds

_WIDEST_SHARED = 512  # of a wider z, a fit reads too few rows to repay computing them all


@dataclass(frozen=True, kw_only=True)
class Lasso(LinearLasso):
    """The size of each column's coefficient in a lasso of y on the standardised [z, batch].

    Every fit chooses its own penalty, at the least cross-validated error among 100 values from
    λ_max down to λ_max / 100. The search ends once that error has clearly turned up. Scores add
    over the classes or columns of y.

    Parameters
    ----------
    n_folds : int
        The folds of the cross-validation. All batches share them.

    Examples
    --------
    >>> from crrt_core.statistics import Lasso
    >>> crrt(x, y, z, x_given_z=law, statistic=Lasso(n_folds=10), rng=0).pvalue
    0.005
    """

    traits: ClassVar = Traits(degrees=(0, 1))

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        folds = draw_folds(len(context.y), self.n_folds, rng)
        return _Scorer(LassoProblem(context.z, context.y, *folds))


@dataclass
class _Scorer:
    """Scores batches, with the work that depends on z and y alone done once."""

    problem: LassoProblem

    def __call__(self, columns: Array, rng: Generator) -> Array:
        blocks, (m, p) = (
            self.problem.design.beside(columns),
            (len(columns), self.problem.z.shape[1]),
        )
        if m == 1 and p > 0:
            coefficients = np.array([[fit.coefficient_of_last(blocks) for fit in self._fits_on_z]])
        else:
            shared = self._shared if m <= MOST_ROWS else NOTHING_SHARED
            coefficients = self.problem.solve(blocks, shared)[p:]
        return np.asarray(np.abs(coefficients) @ self.problem.targets.weights)

    @cached_property
    def _shared(self) -> Array:
        narrow = self.problem.z.shape[1] <= _WIDEST_SHARED
        return gram.shared_products(self.problem.design.blocks) if narrow else NOTHING_SHARED

    @cached_property
    def _fits_on_z(self) -> list["_FitOnZ"]:
        return [_FitOnZ(self.problem, self._shared, y) for y in self.problem.centred]


class _FitOnZ:
    """The lasso of y on z. Wherever one more column would stay out of it, it need not be redone."""

    def __init__(self, problem: LassoProblem, shared: Array, y: Array) -> None:
        z, self.fit = problem.design, problem.fit
        self.shared, self.y, self.edges = shared, y, z.edges
        errors = self.fit(z.blocks, shared, y)[1]
        self.errors = errors[:, errors[0] != kernels.UNKNOWN]
        self.best = self.errors.sum(axis=0).argmin()
        room, count = problem.room(z.blocks, shared), self.errors.shape[1]
        self.paths = screening.solutions_on_grid(z.blocks, shared, room, y, z.edges, count)

    def coefficient_of_last(self, blocks: Array) -> float:
        out = screening.stays_out(blocks, self.y, self.edges, *self.paths)
        in_folds, in_all_rows = out[:-1], out[-1]
        same_grid = in_all_rows[0]
        if same_grid and in_folds.all() and in_all_rows[self.best]:
            return 0.0
        known = np.where(in_folds, self.errors, kernels.UNKNOWN) if same_grid else None
        return float(self.fit(blocks, self.shared, self.y, known)[0][-1])
