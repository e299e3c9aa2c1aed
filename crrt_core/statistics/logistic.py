"""Score columns by a cross-validated logistic lasso."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Scorer
from crrt_core.regression.logistic import LogisticLasso, LogisticProblem


@dataclass(frozen=True, kw_only=True)
class Logistic(LogisticLasso):
    """The size of each column's coefficient in an L1 logistic regression of y on [z, batch].

    The penalty is chosen as `Lasso` chooses it, by deviance and on stratified folds. Each distinct
    value of y is a class. More than two are fitted one against the rest, and their scores add.

    Parameters
    ----------
    n_folds : int
        The folds of the cross-validation. All batches share them.

    Examples
    --------
    >>> from crrt_core.statistics import Logistic
    >>> crrt(x, y > 0, z, x_given_z=law, statistic=Logistic(n_folds=4), rng=0).pvalue
    0.005
    """

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        problem, p = LogisticProblem(context.z, context.y, self.n_folds, rng), context.z.shape[1]

        def score(columns: Array, rng: Generator) -> Array:
            coefficients = problem.solve(problem.design.beside(columns))
            return np.asarray(np.abs(coefficients[1 + p :]).sum(axis=1))

        return score
