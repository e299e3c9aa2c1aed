"""SplitMix64 (Steele, Lea and Flood), whose state is a one-element array seeded from NumPy.

Kernels draw tens of millions of small integers, and a call into a NumPy `Generator` costs several
times what they do with each.
"""

import numpy as np
from numpy.random import Generator

from crrt_core.kernels.compiling import inner
from crrt_core.protocols import Array


def new_stream(rng: Generator) -> Array:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inner
def next_bits(stream: Array) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def uniform(stream: Array) -> float:
    return float(np.int64(next_bits(stream) >> np.uint64(11))) * 2.0**-53


@inner
def below(stream: Array, limit: int) -> np.uint64:
    """An integer from 0 to limit - 1, uniform to within limit / 2³²."""
    return ((next_bits(stream) >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)
