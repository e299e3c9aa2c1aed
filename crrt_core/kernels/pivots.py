"""The sum Σ v v' / d over a lasso path's pivots, kept as its terms and read a row at a time.

Reading one row passes over every v, and so waits on memory. A pass therefore also reads the rows
that are likely to be wanted next, and those then need only the terms that were added since.
"""

from typing import NamedTuple

import numpy as np

from crrt_core.kernels.compiling import inner, routine
from crrt_core.kernels.products import ROWS, combinations
from crrt_core.kernels.vectors import first_least, subtract_combination
from crrt_core.protocols import Array

_FITS_IN_CACHE = 2**13  # numbers in the vectors, below which reading ahead does not pay


class Pivots(NamedTuple):
    vectors: Array  # (capacity, p): each pivot's v
    inverses: Array  # (capacity,): each pivot's 1 / d
    weights: Array  # scratch
    ahead: Array  # (ROWS, p): rows of the sum over the first `counts[1]` pivots
    ahead_of: Array  # (ROWS,): which rows those are, or -1
    counts: Array  # (2,): the pivots in use, and those that `ahead` covers


@routine
def new_pivots(vectors: Array) -> Pivots:
    capacity, p = vectors.shape
    return Pivots(
        vectors,
        np.empty(capacity),
        np.empty(ROWS * capacity),
        np.empty((ROWS, p)),
        np.full(ROWS, -1),
        np.zeros(2, np.int64),
    )


@inner
def is_full(pivots: Pivots) -> bool:
    return bool(pivots.counts[0] == len(pivots.vectors))


@inner
def forget(pivots: Pivots) -> None:
    pivots.counts[0] = 0
    for slot in range(ROWS):
        pivots.ahead_of[slot] = -1


@inner
def record(pivots: Pivots, row: Array, j: int, shift: float) -> None:
    """Add the pivot with d = row[j] and v = row + shift e_j."""
    vector = pivots.vectors[pivots.counts[0]]
    for k in range(len(row)):
        vector[k] = row[k]
    vector[j] += shift
    pivots.inverses[pivots.counts[0]] = 1 / row[j]
    pivots.counts[0] += 1


@routine
def subtract_row(pivots: Pivots, j: int, row: Array, distance: Array) -> None:
    """Subtract row j of the sum from `row`. The rows of least `distance` may be wanted next."""
    start, stop = 0, pivots.counts[0]
    if stop * len(row) > _FITS_IN_CACHE:
        slot = _slot_of(pivots, j)
        if slot < 0:
            _read_ahead(pivots, j, distance)
        start, known = pivots.counts[1], pivots.ahead[max(slot, 0)]
        for k in range(len(row)):
            row[k] -= known[k]
    weights = pivots.weights[: stop - start]
    _weigh(pivots, j, start, weights)
    subtract_combination(row, weights, pivots.vectors[start:])


@inner
def _slot_of(pivots: Pivots, j: int) -> int:
    for slot in range(ROWS):
        if pivots.ahead_of[slot] == j:
            return slot
    return -1


@routine
def _read_ahead(pivots: Pivots, j: int, distance: Array) -> None:
    used = pivots.counts[1] = pivots.counts[0]
    weights = pivots.weights[: ROWS * used].reshape(used, ROWS)
    for slot in range(ROWS):
        pivots.ahead_of[slot] = j
        _weigh(pivots, j, 0, weights[:, slot])
        distance[j] = 1e301
        j = first_least(distance)
    combinations(weights, pivots.vectors, pivots.ahead)


@inner
def _weigh(pivots: Pivots, j: int, start: int, weights: Array) -> None:
    for k in range(len(weights)):
        weights[k] = pivots.vectors[start + k, j] * pivots.inverses[start + k]
