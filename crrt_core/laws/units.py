"""A law of x as the law of x × 2**exponent, for columns that were rescaled as they were read."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Categorical, Normal, Shaped
from crrt_core.protocols import Array, Law, Sum, Summable


def rescaled(law: Law, exponent: int) -> Law:
    if not exponent:
        return law
    if isinstance(law, Normal):
        return Normal(np.ldexp(law.mean, exponent), np.ldexp(law.variance, 2 * exponent))
    if isinstance(law, Shaped):
        return replace(law, mean=np.ldexp(law.mean, exponent), scale=np.ldexp(law.scale, exponent))
    if isinstance(law, Categorical):
        return replace(law, values=np.ldexp(law.values, exponent))
    return _Rescaled(law, exponent)


@dataclass(frozen=True)
class _Rescaled:
    law: Law
    exponent: int

    @property
    def mean(self) -> Array:
        return np.asarray(np.ldexp(self.law.mean, self.exponent))

    @property
    def variance(self) -> Array:
        variance = np.asarray(np.ldexp(self.law.variance, 2 * self.exponent))
        if not (np.isfinite(variance).all() and variance.any()):
            raise ValueError(
                "In the units of x, the variance of x_given_z is too large or too small for a "
                "float. Give both in units nearer to 1."
            )
        return variance

    def draw(self, count: int, rng: Generator) -> Array:
        return np.asarray(np.ldexp(self.law.draw(count, rng), self.exponent))

    def log_density(self, values: Array) -> Array:
        """Up to a constant, which cancels wherever a test uses it."""
        return self.law.log_density(np.ldexp(values, -self.exponent))

    def summed(self, weights: Array) -> Sum | None:
        law = self.law
        return law.summed(np.ldexp(weights, self.exponent)) if isinstance(law, Summable) else None
