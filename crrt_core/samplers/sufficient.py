"""Copies that condition on the sufficient statistics of a normal linear model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.laws.families import Normal
from crrt_core.protocols import Array, Context, Draw, Needs
from crrt_core.regression.projection import Projection


def _least_squares_law(x: Array, z: Array, n_levels: int) -> Normal:
    """A law for statistics to centre by. It is the same for x and for each of its copies."""
    projection = _project(x, z, n_levels)
    residual = projection.residuals(x)
    return Normal(x - residual, np.full(len(x), residual @ residual / projection.freedom))


@dataclass(frozen=True)
class Sufficient:
    """Keep the projection of x on [1, z] and the length of its residual, and redraw the direction.

    The test is exact if X given Z is normal and linear, whatever the coefficients and the variance.
    It needs no `x_given_z`.

    Examples
    --------
    >>> from crrt_core.samplers import Sufficient
    >>> crrt(x, y, z, sampler=Sufficient(), rng=0).pvalue
    0.005
    """

    needs: ClassVar = Needs(own_law=_least_squares_law)

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        projection = _project(x, context.z, context.n_levels)
        residual = projection.residuals(x)
        fitted, length = x - residual, np.linalg.norm(residual)

        def draw(count: int, rng: Generator) -> Array:
            noise = projection.residuals(rng.standard_normal((count, len(x))))
            noise *= length / np.linalg.norm(noise, axis=1, keepdims=True)
            noise += fitted
            return noise

        return draw


def _project(x: Array, z: Array, n_levels: int) -> Projection:
    if n_levels or len(np.unique(x)) <= 2:
        raise ValueError(
            "sampler='sufficient' assumes a normal x, and this x is binary or categorical. "
            "Use sampler='independent' or 'permutation'."
        )
    projection = Projection(z)
    if projection.freedom < 2:
        raise ValueError(
            f"sampler='sufficient' needs at least {z.shape[1] + 3} rows for {z.shape[1]} columns "
            f"of z, and there are {len(x)}. Use sampler='independent', or fewer columns."
        )
    return projection
