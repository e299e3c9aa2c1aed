"""Copies that condition on the values of x, and redraw their order."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.engine.memory import require_memory
from crrt_core.kernels.random import new_stream
from crrt_core.kernels.swaps import walk
from crrt_core.laws.families import Normal
from crrt_core.options import check_count
from crrt_core.protocols import Array, Context, Draw, Law

_IMPOSSIBLE = -1e200  # a log density of -inf, kept finite so that differences are defined


@dataclass(frozen=True, kw_only=True)
class Permutation:
    """Permute x, weighting each order by its likelihood under the law of X given Z.

    A walk of pairwise swaps leads from x to a hub, and a separate walk from that same hub to each
    copy. The walk is reversible, so x and its copies are exchangeable after any number of steps.

    Parameters
    ----------
    n_steps : int
        The length of each walk. Fewer steps cost power, never validity.

    Examples
    --------
    >>> from crrt_core.samplers import Permutation
    >>> crrt(x, y, z, x_given_z=law, sampler=Permutation(n_steps=20), rng=0).pvalue
    0.005
    """

    n_steps: int = 50

    def __post_init__(self) -> None:
        check_count("n_steps", self.n_steps)

    def prepare(self, x: Array, context: Context, rng: Generator) -> Draw:
        law = context.law
        values, arrangement = np.unique(x, return_inverse=True)
        # Centring keeps the squares in a normal log density accurate.
        centre = x.mean()
        if isinstance(law, Normal):
            table = np.column_stack([(law.mean - centre) / law.variance, -0.5 / law.variance])
        else:
            table = _log_densities(law, values, len(x))
        target = (table, values - centre, isinstance(law, Normal), int(self.n_steps))
        hub = walk(arrangement.astype(np.uint32), *target, 1, new_stream(rng))[0]
        return lambda count, rng: values[walk(hub, *target, count, new_stream(rng))]


def _log_densities(law: Law, values: Array, n: int) -> Array:
    """The log density of each value in each row."""
    require_memory(
        8 * n * len(values),
        f"Permuting {n:,} rows under a law that is not normal",
        "Use sampler='independent', or a normal x_given_z.",
    )
    table = np.empty((n, len(values)))
    width = max(1, 2**20 // n)
    for start in range(0, len(values), width):
        table[:, start : start + width] = law.log_density(values[start : start + width, None]).T
    return np.nan_to_num(table, copy=False, nan=_IMPOSSIBLE, neginf=_IMPOSSIBLE, posinf=1e3)
