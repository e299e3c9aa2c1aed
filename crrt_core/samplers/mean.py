"""Copies that condition on the mean of x."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Normal
from crrt_core.protocols import Array, Context, Draw, Needs


@dataclass(frozen=True)
class Mean:
    """Draw from a normal law of X given Z, conditioned on the mean of x.

    With equal variances, the test stays exact when the law's intercept is wrong.

    Examples
    --------
    >>> from crrt_core.samplers import Mean
    >>> crrt(x, y, z, x_given_z=law, sampler=Mean(), rng=0).pvalue
    0.005
    """

    needs: ClassVar = Needs(normal=True)

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        law = context.law
        if not isinstance(law, Normal):
            raise ValueError(
                "sampler='mean' needs a normal law of X given Z, and this one is not normal. "
                "Pass a scipy.stats.norm as x_given_z, or use sampler='permutation'."
            )
        # Given their sum, independent normals share out its surprise in proportion to variance.
        total, shares = x.sum(), law.variance / law.variance.sum()

        def draw(count: int, rng: Generator) -> Array:
            copies = law.draw(count, rng)
            copies += np.outer(total - copies.sum(axis=1), shares)
            return copies

        return draw
