"""The HRT's statistic (Tansey, Veitch, Zhang, Rabadan and Blei): loss on held-out rows."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Model, Scorer, Traits
from crrt_core.regression.estimator import informed
from crrt_core.regression.targets import Targets, encode

_LEAST_CHANCE = 1e-3  # a forest or a linear model can give a class no chance at all


@dataclass(frozen=True)
class Holdout:
    """The one statistic that is shown x: the test conditions on it in the training rows."""

    model: Model
    train_fraction: float
    traits: ClassVar = Traits(scores_alone=True, degrees=(0, 2))

    def train(self, x: Array, context: Context, rng: Generator) -> Scorer:
        y, z, n = context.y, context.z, len(context.y)
        size = round(self.train_fraction * n)
        if not 2 <= size < n:
            raise ValueError(
                f"train_fraction={self.train_fraction} splits {n} rows into {size} for training "
                f"and {n - size} for testing. It must leave at least 2 and 1."
            )
        train, test = np.split(rng.permutation(n), [size])
        model = informed(self.model, context.originals)
        fit = model.regress(np.column_stack([z[train], x[train]]), y[train], rng)
        predict, truth = fit.varying_last(z[test]), encode(y[test], fit.classes)
        weights = Targets(encode(y, None), None).weights

        def score(columns: Array, rng: Generator) -> Array:
            predictions = predict(columns[:, test])
            if fit.classes is None:
                losses = (((truth - predictions) * weights) ** 2).sum(axis=2)
            else:
                losses = -np.log(np.clip((truth * predictions).sum(axis=2), _LEAST_CHANCE, 1))
            return np.asarray(-losses.mean(axis=1))

        return score
