"""The families in which we hold a law of X given Z, at each of n rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from crrt_core.adjusted import Adjusted
from crrt_core.engine.sums import AtomicSum, NormalSum
from crrt_core.kernels.normal import draw_normal
from crrt_core.laws import atoms
from crrt_core.protocols import Array, Sum

_ATOMS = 2**14


@dataclass(frozen=True)
class Normal:
    """The law that the mean sampler needs, and the quickest to draw from."""

    mean: Array
    variance: Array

    @cached_property
    def deviation(self) -> Array:
        return np.sqrt(self.variance)

    def draw(self, count: int, rng: Generator) -> Array:
        return draw_normal(self.mean, self.deviation, count, rng)

    def log_density(self, values: Array) -> Array:
        squares = (values - self.mean) ** 2 / self.variance
        return np.asarray(-0.5 * (squares + np.log(2 * np.pi * self.variance)))

    def summed(self, weights: Array) -> Sum:
        return NormalSum(float(np.sqrt(self.variance @ weights**2)))


@dataclass(frozen=True)
class Categorical:
    """A few values, in rising order, and the (n, values) probabilities of each in each row."""

    values: Array
    probabilities: Array

    @classmethod
    def of(cls, values: Array, estimates: Array, n: int) -> Self:
        """No estimate from n rows can show a value to be impossible."""
        chances = np.clip(estimates, 0.1 / n, 1)
        return cls(values, chances / chances.sum(axis=1, keepdims=True))

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.probabilities @ self.values)

    @cached_property
    def variance(self) -> Array:
        squares = (self.values - self.mean[:, None]) ** 2
        return np.asarray((self.probabilities * squares).sum(axis=1))

    def draw(self, count: int, rng: Generator) -> Array:
        uniform = rng.random((count, len(self.probabilities)))
        steps = self.probabilities.cumsum(axis=1).T[:-1]
        return np.asarray(self.values[sum(uniform >= step for step in steps)])

    def log_density(self, values: Array) -> Array:
        places = np.searchsorted(self.values[:-1], values)
        logs = np.log(self.probabilities)[np.arange(len(self.probabilities)), places]
        return np.where(self.values[places] == values, logs, -np.inf)

    def summed(self, weights: Array) -> Sum:
        return AtomicSum(weights * (self.values[:, None] - self.mean), np.log(self.probabilities.T))


@dataclass(frozen=True)
class Shaped:
    """mean + scale × noise, where the noise has mean zero and is uniform between its quantiles."""

    mean: Array
    scale: Array
    chances: Array
    quantiles: Array

    @cached_property
    def variance(self) -> Array:
        low, high = self.quantiles[:-1], self.quantiles[1:]
        return np.asarray(
            self.scale**2 * (np.diff(self.chances) @ (low**2 + low * high + high**2)) / 3
        )

    def draw(self, count: int, rng: Generator) -> Array:
        noise = self._atoms[rng.integers(_ATOMS, size=(count, len(self.mean)))]
        return np.asarray(self.mean + self.scale * noise)

    @cached_property
    def _atoms(self) -> Array:
        """Looking a quantile up is many times quicker than interpolating it."""
        return np.asarray(
            np.interp((np.arange(_ATOMS) + 0.5) / _ATOMS, self.chances, self.quantiles)
        )

    def log_density(self, values: Array) -> Array:
        """Beyond the noise that was seen it falls off smoothly, so no value is impossible."""
        noise, edges = (values - self.mean) / self.scale, self.quantiles
        logs = np.log(np.diff(self.chances) / np.diff(edges))[np.searchsorted(edges[1:-1], noise)]
        beyond = np.abs(noise - np.clip(noise, edges[0], edges[-1]))
        return np.asarray(logs - beyond - np.log(self.scale))

    def summed(self, weights: Array) -> Sum:
        noise, log_chances = atoms.of_histogram(self.chances, self.quantiles)
        return AtomicSum(weights * self.scale * noise, log_chances)


@dataclass(frozen=True)
class Projected:
    """A law fitted to the rows being tested, whose copies have lost what the fit took from x.

    x's own errors are orthogonal to the axes of the fit, and so smaller than fresh noise. Copies
    that were not would differ from x in a way that any statistic can see.
    """

    law: Shaped
    mean: Array
    adjusted: Adjusted
    limit: float
    """The fit gave a weighted error beyond this no more pull than one at it."""

    @property
    def variance(self) -> Array:
        return self.law.variance

    def draw(self, count: int, rng: Generator) -> Array:
        copies, root = self.law.draw(count, rng), self.adjusted.root
        unit = self.law.scale.mean()
        pulls = ((copies - self.mean) * (root / unit)).astype(np.float32)
        np.clip(pulls, -self.limit / unit, self.limit / unit, out=pulls)
        copies -= self.adjusted.span.fit(pulls) * (unit / root)
        return copies

    def log_density(self, values: Array) -> Array:
        return self.law.log_density(values)

    def summed(self, weights: Array) -> Sum:
        """Projecting the copies is projecting the weights, so the rows' terms stay independent."""
        law, root, span = self.law, self.adjusted.root, self.adjusted.span
        noise, log_chances = atoms.of_histogram(law.chances, law.quantiles)
        errors = law.mean - self.mean + law.scale * noise
        pulls = np.clip(errors * root, -self.limit, self.limit)
        return AtomicSum(weights * errors - span.fit(weights / root) * pulls, log_chances)
