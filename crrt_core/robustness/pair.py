"""A true and an assumed law, and their log likelihood ratio."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Normal
from crrt_core.laws.given import as_law
from crrt_core.protocols import Array, Law

_BLOCK_VALUES = 2**18


@dataclass(frozen=True)
class Pair:
    true: Law
    assumed: Law

    @classmethod
    def of(cls, true: Any, assumed: Any, n: int | None = None) -> Self:
        n = n or max(_rows(true), _rows(assumed))
        return cls(as_law(true, n, name="true"), as_law(assumed, n, name="assumed"))

    @property
    def separation(self) -> float | None:
        """For normal laws of equal variance, the Mahalanobis distance between their means."""
        true, assumed = self.true, self.assumed
        normal = isinstance(true, Normal) and isinstance(assumed, Normal)
        if not normal or not np.allclose(true.variance, assumed.variance, rtol=1e-12, atol=0):
            return None
        return float(np.sqrt(np.sum((true.mean - assumed.mean) ** 2 / true.variance)))

    def log_ratio(self, columns: Array) -> Array:
        """log Q* / Q for each of (m, n) columns."""
        logs = self.true.log_density(columns) - self.assumed.log_density(columns)
        return np.asarray(logs.sum(axis=-1))

    def draw_log_ratios(self, law: Law, count: int, rng: Generator) -> Array:
        """Of columns drawn from one of the two laws."""
        if (distance := self.separation) is not None:
            return rng.normal(distance**2 / (2 if law is self.true else -2), distance, count)
        size = max(1, _BLOCK_VALUES // len(law.mean))
        blocks = (law.draw(min(size, count - done), rng) for done in range(0, count, size))
        return np.concatenate([self.log_ratio(block) for block in blocks])


def _rows(law: Any) -> int:
    if hasattr(law, "draw"):
        return len(law.mean)
    parameters = [*getattr(law, "args", ()), *getattr(law, "kwds", {}).values()]
    return max(map(np.size, parameters), default=1)
