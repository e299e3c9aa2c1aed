"""The study's covariates: a stationary Gaussian AR(1) chain with unit variance."""

from itertools import pairwise
from typing import Any, TypeAlias

from numpy.random import Generator
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

CORRELATION = 0.5
INNOVATION_SD: float = (1 - CORRELATION**2) ** 0.5


def autoregressive(rng: Generator, n: int, p: int) -> Array:
    """Draw n independent chains of length p, as an (n, p) array."""
    # One variable per row, so that each step of the recursion runs over contiguous memory.
    chain = rng.standard_normal((p, n))
    chain[1:] *= INNOVATION_SD
    for previous, current in pairwise(chain):
        current += CORRELATION * previous
    return chain.T
