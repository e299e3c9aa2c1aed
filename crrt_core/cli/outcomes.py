"""Outcomes made from z alone, on which every rejection of the real x is an error."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array
from crrt_core.regression.projection import padded, unit_columns
from crrt_core.regression.targets import has_classes
from crrt_core.statistics import Forest
from crrt_core.tables.sample import Sample

# From three columns of z, and from E[x | z], which is how z can confound the most.
FORMULAS: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "linear": lambda a, b, c, mean: a + b + c,
    "curved": lambda a, b, c, mean: a + b + c + a**2 + b * c,
    "rough": lambda a, b, c, mean: np.sin(2 * a) + 2 * (b > 0) + np.abs(c) * np.tanh(a + b),
    "x-like": lambda a, b, c, mean: mean,
}
LEARNERS = ("neighbours", "network", "boosting")
FEWEST_ROWS = 40  # to learn from one half and test on the other
_TRIALS_PER_FIT = 5
_MOST_LEARNED_ROWS = 10000
_QUIET = 0.5  # of the learner's own error. Less noise makes up for testing on half of the rows.


class Outcomes:
    """They are like y in the columns that they use, in their noise, and in having classes."""

    def __init__(self, sample: Sample, mean: Array, rng: Generator) -> None:
        self.sample, self.mean, self.rng = sample, mean, rng
        z = padded(sample.z)
        self.columns = unit_columns(z.T)[0] * np.sqrt(len(z))
        of_y, of_x = (Forest().regress(z, target, rng) for target in (sample.y, sample.x))
        importances = of_y.importances + of_x.importances + 0.5 / z.shape[1]
        self.chances = importances / importances.sum()
        variance = max(of_y.targets.values.var(axis=0).sum(), 1e-300)
        unexplained = np.clip(of_y.residuals.var(axis=0).sum() / variance, 0.05, 0.5)
        self.noise = np.sqrt(unexplained / (1 - unexplained))
        self.targets = unit_columns(np.vstack([sample.x, of_y.targets.distinct[:, 0]]))[0]

    def samples(self, kind: str) -> Iterator[Sample]:
        return self._by_formula(kind) if kind in FORMULAS else self._learned(kind)

    def _by_formula(self, kind: str) -> Iterator[Sample]:
        while True:
            a, b, c = self.rng.choice(self.columns, 3, p=self.chances)
            signal = FORMULAS[kind](a, b, c, self.mean)
            yield self._with_outcome(self.sample, signal, (signal.std() or 1) * self.noise)

    def _learned(self, kind: str) -> Iterator[Sample]:
        """x and y in turn are learned on half of the rows, so the null is exact on the others."""
        sample, n = self.sample, len(self.sample.x)
        ranks = np.array([np.searchsorted(np.sort(each), each) for each in self.columns], float)
        design = unit_columns(ranks)[0].T * np.sqrt(n)
        design *= np.sqrt(self.chances / self.chances.max())
        while True:
            for target in self.targets * np.sqrt(n):
                train, test = np.split(self.rng.permutation(n), [min(n // 2, _MOST_LEARNED_ROWS)])
                with warnings.catch_warnings(action="ignore"):  # any function of z will do
                    fit = _learner(kind, self.rng).fit(design[train], target[train])
                signal, x, z = fit.predict(design[test]), sample.x[test], sample.z[test]
                half = replace(sample, x=x, z=z, users_z=sample.users_z.iloc[test], index=None)
                for _ in range(_TRIALS_PER_FIT if np.ptp(x) else 0):
                    yield self._with_outcome(half, signal, _QUIET * np.std(target[test] - signal))

    def _with_outcome(self, sample: Sample, signal: Array, noise: float) -> Sample:
        y, real = self.rng.normal(signal, noise), self.sample.y
        if has_classes(real):  # the same classes, as often as in the table
            y = np.sort(real)[y.argsort().argsort() * len(real) // len(y)]
        return replace(sample, y=y)


def _learner(kind: str, rng: Generator) -> Any:
    from sklearn import ensemble, neighbors, neural_network

    seed = int(rng.integers(2**31))
    return {
        "neighbours": neighbors.KNeighborsRegressor(10),
        "network": neural_network.MLPRegressor(
            hidden_layer_sizes=(32,), solver="lbfgs", alpha=1, max_iter=100, random_state=seed
        ),
        "boosting": ensemble.HistGradientBoostingRegressor(max_iter=60, random_state=seed),
    }[kind]
