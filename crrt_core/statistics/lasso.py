"""The cross-validated lasso, and the scaled lasso."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from crrt_core.kernels import lasso as kernels
from crrt_core.options import check_count
from crrt_core.protocols import Array, Context, Scorer
from crrt_core.statistics.linear import LinearFit, StandardisedDesign, draw_folds
from crrt_core.statistics.targets import Targets, is_labels


@dataclass(frozen=True)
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
        problem = _Problem(context.z, context.y, *draw_folds(len(context.y), self.n_folds, rng))
        p, weights = context.z.shape[1], problem.targets.weights

        def score(columns: Array, rng: Generator) -> Array:
            return np.asarray(np.abs(problem.solve(problem.design.beside(columns))[p:]) @ weights)

        return score

    def regress(self, design: Array, y: Array, rng: Generator) -> LinearFit:
        problem = _Problem(design, y, *draw_folds(len(y), self.n_folds, rng))
        return problem.as_fit(problem.solve(problem.design.blocks))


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

    def solve(self, blocks: Array) -> Array:
        coefficients = np.zeros((blocks.shape[1], len(self.centred)))
        for k, y in enumerate(self.centred if len(coefficients) else ()):
            coefficients[:, k] = kernels.cross_validated_lasso(blocks, y, self.design.edges)[0]
        return coefficients

    def as_fit(self, coefficients: Array) -> LinearFit:
        moments = self.design.means, self.design.scales
        return LinearFit(self.z, self.targets, *moments, self.intercepts, coefficients)
