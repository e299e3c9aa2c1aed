"""A true and an assumed law, and their log likelihood ratio."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Categorical, Normal
from crrt_core.laws.given import ScipyLaw, as_law, indexes_of
from crrt_core.protocols import Array, Law

_BLOCK_VALUES = 2**18


@dataclass(frozen=True)
class Pair:
    true: Law
    assumed: Law

    @classmethod
    def of(cls, true: Any, assumed: Any, n: int | None = None) -> Self:
        _refuse_other_orders(indexes_of(true) + indexes_of(assumed))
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
        if {_is_discrete(self.true), _is_discrete(self.assumed)} == {True, False}:
            # A density is no chance: a column comes from the discrete law if it possibly can.
            sign, discrete = (1, self.true) if _is_discrete(self.true) else (-1, self.assumed)
            are_possible = np.isfinite(discrete.log_density(columns)).all(axis=-1)
            return np.where(are_possible, sign * np.inf, -sign * np.inf)
        logs = self.true.log_density(columns) - self.assumed.log_density(columns)
        return np.asarray(logs.sum(axis=-1))

    def draw_log_ratios(self, law: Law, count: int, rng: Generator) -> Array:
        """Of columns drawn from one of the two laws."""
        if (distance := self.separation) is not None:
            return rng.normal(distance**2 / (2 if law is self.true else -2), distance, count)
        size = max(1, _BLOCK_VALUES // len(law.mean))
        blocks = (law.draw(min(size, count - done), rng) for done in range(0, count, size))
        return np.concatenate([self.log_ratio(block) for block in blocks])


def _refuse_other_orders(indexes: list[Any]) -> None:
    for one, other in combinations(indexes, 2):
        if len(one) == len(other) and not one.equals(other) and one.isin(other).all():
            raise ValueError(
                "The parameters of true and assumed have the same pandas index in different "
                "orders, so their rows do not match. Align them with .loc."
            )


def _is_discrete(law: Law) -> bool | None:
    """None for a class of the user's own."""
    if isinstance(law, ScipyLaw):
        return hasattr(law.distribution.dist, "pmf")
    return {Categorical: True, Normal: False}.get(type(law))


def _rows(law: Any) -> int:
    if hasattr(law, "draw"):
        return len(law.mean)
    parameters = [*getattr(law, "args", ()), *getattr(law, "kwds", {}).values()]
    return max(map(np.size, parameters), default=1)
