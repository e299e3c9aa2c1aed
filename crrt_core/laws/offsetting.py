"""Give the offset to a statistic that knows nothing of it, by applying it to x and its copies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Projected
from crrt_core.protocols import Array, Sum

_EXAMPLES = 8


@dataclass(frozen=True)
class Offsetting:
    """Only a share of x's offset errors is redrawn. The rest of x joins the mean."""

    law: Projected
    offset: Callable[[Array], Array]
    mean: Array
    share: float
    """The one that leaves the two parts uncorrelated, so that the copies are as large as x."""

    @classmethod
    def of(cls, law: Projected, offset: Callable[[Array], Array], x: Array, rng: Generator) -> Self:
        errors = (law.draw(_EXAMPLES, rng) - law.mean) * law.adjusted.root
        errors = law.adjusted.span.project(errors / (np.abs(errors).max() or 1.0))
        images = offset(errors)
        draft = cls(law, offset, law.mean, np.sum(errors * images) / (np.sum(images**2) or 1.0))
        return replace(draft, mean=x - draft._redrawn((x - law.mean)[None])[0])

    @property
    def variance(self) -> Array:
        return self.share * self.law.variance

    def draw(self, count: int, rng: Generator) -> Array:
        return np.asarray(self.mean + self._redrawn(self.law.draw(count, rng) - self.law.mean))

    def log_density(self, values: Array) -> Array:
        """Up to a constant, and as if the rows were independent."""
        return self.law.log_density(self.law.mean + (values - self.mean) / np.sqrt(self.share))

    def summed(self, weights: Array) -> Sum:
        squares = self.law.adjusted.root**2  # the map is symmetric in weighted rows
        return self.law.summed(self._redrawn(weights[None] / squares)[0] * squares)

    def _redrawn(self, errors: Array) -> Array:
        adjusted, unit = self.law.adjusted, np.abs(errors).max() or 1.0  # for single precision
        images = self.offset(adjusted.span.project(errors * (adjusted.root / unit)))
        return np.asarray(images * (self.share * unit / adjusted.root))
