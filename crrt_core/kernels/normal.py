"""Normal numbers by the ziggurat (Marsaglia and Tsang, 2000), from the bits of an SFC64 stream.

They are the numbers that NumPy makes of those bits, up to rounding, so a seed means the same.
NumPy takes several times as long, mostly because it branches on each random sign.
"""

import math

import numpy as np
from numpy.random import SFC64, Generator

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.protocols import Array

FAST_MATH = False

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_TAIL = 3.6541528853610088  # where it begins, if 256 layers are to have equal areas
_STEPS = 2.0**52  # across a layer


def _layers() -> tuple[Array, Array, Array]:
    """Each one's step, the steps that lie wholly under the density, and the density at its edge.

    Layer 0 is the base with its tail, and the others follow from the top down.
    """
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    rising = np.array([0, *edges[::-1]])
    widths = np.r_[area / height, rising[1:]]
    covered = (np.roll(rising, 1) / widths * _STEPS).astype(np.int64)
    return widths / _STEPS, covered, np.exp(-(rising**2) / 2)


_STEP, _COVERED, _DENSITY = _layers()


def draw_normal(mean: Array, deviation: Array, count: int, rng: Generator) -> Array:
    """(count, n), as `rng.normal` would give them, and with the same effect on `rng`."""
    source, shape = rng.bit_generator, (count, len(mean))
    if not isinstance(source, SFC64):
        return np.asarray(rng.standard_normal(shape) * deviation + mean)
    copies, moments = np.empty(shape), np.array(np.broadcast_arrays(mean, deviation), np.float64)
    with source.lock:
        state = source.state
        _fill(copies, moments[0], moments[1], state["state"]["state"])
        source.state = state
    return copies


@kernel
def _fill(copies: Array, mean: Array, deviation: Array, words: Array) -> None:
    state = words[0], words[1], words[2], words[3]
    for copy in copies:
        for i in range(len(copy)):
            number, state = _normal(state)
            copy[i] = number * deviation[i] + mean[i]
    words[0], words[1], words[2], words[3] = state


@inner
def _normal(state: State) -> tuple[float, State]:
    while True:
        bits, state = _bits(state)
        layer, steps = bits & 255, (bits >> 9) & (2**52 - 1)
        number = steps * (1 - (bits >> 7 & 2)) * _STEP[layer]
        if steps < _COVERED[layer]:
            return number, state
        if layer == 0:
            beyond, state = _beyond(state)
            return (_TAIL + beyond) * (1 - (steps >> 7 & 2)), state
        share, state = _uniform(state)
        low, high = _DENSITY[layer], _DENSITY[layer - 1]
        if low + (high - low) * share < math.exp(-0.5 * number * number):
            return number, state


@inner
def _beyond(state: State) -> tuple[float, State]:
    """How far into the tail."""
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        beyond = -math.log1p(-first) / _TAIL
        if -2 * math.log1p(-second) > beyond * beyond:
            return beyond, state


@inner
def _uniform(state: State) -> tuple[float, State]:
    bits, state = _bits(state)
    return ((bits >> 11) & (2**53 - 1)) / 2.0**53, state


@inner
def _bits(state: State) -> tuple[np.int64, State]:
    a, b, c, count = state
    bits, turned = a + b + count, (c << np.uint64(24)) | (c >> np.uint64(40))
    a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
    return np.int64(bits), (a, b, turned + bits, count + np.uint64(1))
