"""Score columns by a user's scikit-learn estimator or pipeline."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Scorer
from crrt_core.regression.estimator import EstimatorModel


@dataclass(frozen=True)
class Estimator:
    estimator: Any

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        model = EstimatorModel(self.estimator, context.originals)

        def together(columns: Array, rng: Generator) -> Array:
            fit = model.regress(np.column_stack([context.z, columns.T]), context.y, rng)
            return fit.importances_of_x(len(columns))

        def score(columns: Array, rng: Generator) -> Array:
            # A pipeline that was written for one column of x may refuse more, or drop them.
            if len(columns) > 1:
                with suppress(ValueError):
                    return together(columns, rng)
            return np.concatenate([together(column[None], rng) for column in columns])

        return score
