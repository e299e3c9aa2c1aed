"""Copies that condition on z alone."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from crrt_core.protocols import Array, Context, Draw, Needs


@dataclass(frozen=True)
class Independent:
    """Draw each row of each copy from the law of X given Z.

    Examples
    --------
    >>> from crrt_core.samplers import Independent
    >>> crrt(x, y, z, x_given_z=law, sampler=Independent(), rng=0).pvalue
    0.005
    """

    needs: ClassVar = Needs(offset=True)

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        return context.law.draw
