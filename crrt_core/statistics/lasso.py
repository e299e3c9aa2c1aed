"""The cross-validated lasso, and the scaled lasso."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from crrt_core.kernels import gram, screening
from crrt_core.kernels import lasso as kernels
from crrt_core.kernels.penalties import GRID_SIZE
from crrt_core.memory import require_memory
from crrt_core.options import check_count
from crrt_core.protocols import Array, Context, Scorer
from crrt_core.statistics.linear import LinearFit, StandardisedDesign, draw_folds
from crrt_core.statistics.targets import Targets, is_labels

_WIDEST_SHARED = 512  # of a wider z, a fit reads too few rows to repay computing them all
_NOTHING_SHARED = np.empty((0, 0, 0))


@dataclass(frozen=True, kw_only=True)
class Lasso:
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

    n_folds: int = 5

    def __post_init__(self) -> None:
        check_count("n_folds", self.n_folds, least=2)

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        return _Scorer(context.z, context.y, *draw_folds(len(context.y), self.n_folds, rng))

    def regress(self, design: Array, y: Array, rng: Generator) -> LinearFit:
        problem = _Problem(design, y, *draw_folds(len(y), self.n_folds, rng))
        return problem.as_fit(problem.solve(problem.design.blocks, _NOTHING_SHARED))


def scaled_lasso(design: Array, y: Array) -> tuple[LinearFit, float]:
    """Sun and Zhang's joint estimate of the coefficients and of the noise's standard deviation."""
    n, p = design.shape
    problem = _Problem(design, y, np.arange(n, dtype=np.uint32), np.array([0, n]))
    if p == 0:
        return problem.as_fit(np.zeros((0, 1))), float(y.std())
    coefficients, sigma = kernels.scaled_lasso(
        problem.design.blocks, problem.centred[0], problem.design.edges, penalty_level(n, p)
    )
    return problem.as_fit(coefficients[:, None]), sigma


def penalty_level(n: int, p: int) -> float:
    """The scaled lasso's λ₀ = L sqrt(2 / n), where L = -Φ⁻¹(min((L⁴ + 2L²) / p, 0.99))."""

    def excess(level: float) -> float:
        return float(level + special.ndtri(min((level**4 + 2 * level**2) / p, 0.99)))

    return float(optimize.brentq(excess, 1e-6, 10) * np.sqrt(2 / n))


class _Problem:
    """z and y, laid out fold by fold."""

    def __init__(self, z: Array, y: Array, order: Array, edges: Array) -> None:
        self.z, self.design = z, StandardisedDesign(z, order, edges)
        self.targets = Targets.of(y, as_classes=is_labels(y))
        outcome = StandardisedDesign(self.targets.distinct, order, edges)
        self.intercepts = outcome.means
        self.centred = [
            outcome.blocks[:, k] / (scale or 1.0) for k, scale in enumerate(outcome.scales)
        ]

    def solve(self, blocks: Array, shared: Array) -> Array:
        coefficients = np.zeros((blocks.shape[1], len(self.centred)))
        for k, y in enumerate(self.centred if len(coefficients) else ()):
            coefficients[:, k] = _fit(blocks, shared, y, self.design.edges)[0]
        return coefficients

    def as_fit(self, coefficients: Array) -> LinearFit:
        moments = self.design.means, self.design.scales
        return LinearFit(self.z, self.targets, *moments, self.intercepts, coefficients)


class _Scorer(_Problem):
    """Scores batches, with the work that depends on z and y alone done once."""

    def __call__(self, columns: Array, rng: Generator) -> Array:
        blocks, (m, p) = self.design.beside(columns), (len(columns), self.z.shape[1])
        if m == 1 and p > 0:
            coefficients = np.array([[fit.coefficient_of_last(blocks) for fit in self._fits_on_z]])
        else:
            shared = self._shared if m <= gram.MOST_ROWS else _NOTHING_SHARED
            coefficients = self.solve(blocks, shared)[p:]
        return np.asarray(np.abs(coefficients) @ self.targets.weights)

    @cached_property
    def _shared(self) -> Array:
        narrow = self.z.shape[1] <= _WIDEST_SHARED
        return gram.shared_products(self.design.blocks) if narrow else _NOTHING_SHARED

    @cached_property
    def _fits_on_z(self) -> list["_FitOnZ"]:
        return [_FitOnZ(self.design, self._shared, y) for y in self.centred]


class _FitOnZ:
    """The lasso of y on z. Wherever one more column would stay out of it, it need not be redone."""

    def __init__(self, z: StandardisedDesign, shared: Array, y: Array) -> None:
        self.shared, self.y, self.edges = shared, y, z.edges
        errors = _fit(z.blocks, shared, y, z.edges)[1]
        self.errors = errors[:, errors[0] != kernels.UNKNOWN]
        self.best = self.errors.sum(axis=0).argmin()
        self.paths = screening.solutions_on_grid(z.blocks, shared, y, z.edges, self.errors.shape[1])

    def coefficient_of_last(self, blocks: Array) -> float:
        out = screening.stays_out(blocks, self.y, self.edges, *self.paths)
        in_folds, in_all_rows = out[:-1], out[-1]
        same_grid = in_all_rows[0]
        if same_grid and in_folds.all() and in_all_rows[self.best]:
            return 0.0
        known = np.where(in_folds, self.errors, kernels.UNKNOWN) if same_grid else None
        return float(_fit(blocks, self.shared, self.y, self.edges, known)[0][-1])


def _fit(
    blocks: Array, shared: Array, y: Array, edges: Array, known: Array | None = None
) -> tuple[Array, Array]:
    """The coefficients, and each fold's errors along the grid, which may begin with known ones."""
    folds, p, _ = blocks.shape
    rows_kept = min(p, gram.MOST_ROWS) + min(p, edges[-1])  # of products, and of pivots
    require_memory(8 * (folds + 1) * rows_kept * p, f"A lasso on {p:,} columns", "Use fewer.")
    errors = np.full((folds, GRID_SIZE), kernels.UNKNOWN)
    if known is not None:
        errors[:, : known.shape[1]] = known
    return kernels.cross_validated_lasso(blocks, shared, y, edges, errors)[0], errors
