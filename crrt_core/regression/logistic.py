"""The cross-validated logistic lasso."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.kernels.logistic import cross_validated_logistic
from crrt_core.options import check_count
from crrt_core.protocols import Array
from crrt_core.regression.linear import LinearFit, StandardisedDesign, draw_folds
from crrt_core.regression.targets import Targets, is_labels

_MOST_NUMERIC_CLASSES = 20


@dataclass(frozen=True, kw_only=True)
class LogisticLasso:
    n_folds: int = 5

    def __post_init__(self) -> None:
        check_count("n_folds", self.n_folds, least=2)

    def regress(self, design: Array, y: Array, rng: Generator) -> LinearFit:
        problem = LogisticProblem(design, y, self.n_folds, rng)
        solution = problem.solve(problem.design.blocks)
        moments = problem.design.means, problem.design.scales
        return LinearFit(design, problem.targets, *moments, solution[0], solution[1:], True)


class LogisticProblem:
    """z and the class indicators, with the rows in the order of the folds."""

    def __init__(self, z: Array, y: Array, n_folds: int, rng: Generator) -> None:
        self.targets = _indicators(y)
        order, self.edges = draw_folds(len(y), n_folds, rng, self.targets.values.argmax(axis=1))
        self.design = StandardisedDesign(z, order, np.array([0, len(y)]), np.float32)
        self.indicators = np.ascontiguousarray(self.targets.distinct[order].T, np.float32)

    def solve(self, blocks: Array) -> Array:
        """The intercept and then the coefficients, for each indicator."""
        design = np.vstack([np.ones(blocks.shape[2], np.float32), blocks[0]])
        return np.column_stack(
            [cross_validated_logistic(design, y, self.edges)[0] for y in self.indicators]
        )


def _indicators(y: Array) -> Targets:
    if y.ndim == 2:
        if np.isin(y, (0, 1)).all():
            return Targets.of(y, as_classes=False)
        raise ValueError(
            "The logistic lasso needs each column of y to hold only 0 and 1. Use 'lasso'."
        )
    count = len(np.unique(y))
    if not is_labels(y) and count > 2 and (count > _MOST_NUMERIC_CLASSES or (y % 1).any()):
        raise ValueError(
            f"The logistic lasso needs classes, and y has {count} distinct numbers. "
            "Use 'lasso', or pass y as text if these are labels."
        )
    return Targets.of(y, as_classes=True)
