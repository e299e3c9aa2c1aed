"""Score columns by least squares."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Scorer, Traits
from crrt_core.regression.ols import LeastSquares, project
from crrt_core.regression.projection import Projection, unit_columns
from crrt_core.regression.targets import Targets, is_labels

_RIDGE = 1e-11  # lets duplicated columns share a coefficient, and is otherwise lost in rounding
_EXPLAINED = 1e-14  # a column with this little of its square left by z scores zero


@dataclass(frozen=True)
class OLS(LeastSquares):
    """The size of each column's coefficient in least squares of y on the standardised [z, batch].

    There must be more rows than columns in z and a batch together. Collinear z does no harm.

    Examples
    --------
    >>> from crrt_core.statistics import OLS
    >>> crrt(x, y, z, x_given_z=law, statistic=OLS(), rng=0).pvalue
    0.005
    """

    traits: ClassVar = Traits(degrees=(0, 1))

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        projection = project(context.z, spare=1)
        targets = Targets.of(context.y, as_classes=is_labels(context.y))
        y = (targets.distinct - targets.distinct[0]) * targets.weights
        return _PartialledOut(projection, projection.residuals(y.T).T)


@dataclass(frozen=True)
class _PartialledOut:
    """Frisch, Waugh and Lovell: regressing residuals on residuals gives the same coefficients."""

    projection: Projection
    residuals: Array

    @property
    def most_columns(self) -> int:
        return self.projection.freedom - 1

    def __call__(self, columns: Array, rng: Generator) -> Array:
        left = self.projection.residuals(unit_columns(columns)[0])
        gram = left @ left.T
        informative = np.diag(gram) > _EXPLAINED
        gram[np.diag_indices_from(gram)] += _RIDGE
        coefficients = np.linalg.solve(gram, left @ self.residuals) / np.sqrt(left.shape[1])
        return np.asarray(np.abs(coefficients).sum(axis=1) * informative)
