"""Score columns by a user's scikit-learn estimator or pipeline."""

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Scorer
from crrt_core.regression.estimator import EstimatorModel


class Estimator(EstimatorModel):
    def prepare(self, context: Context, rng: Generator) -> Scorer:
        def score(columns: Array, rng: Generator) -> Array:
            fit = self.regress(np.column_stack([context.z, columns.T]), context.y, rng)
            return fit.importances[context.z.shape[1] :]

        return score
