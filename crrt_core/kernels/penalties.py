"""The grid of penalties that both lassos search, and the rule for leaving it early."""

import numpy as np

from crrt_core.kernels.compiling import inner, routine
from crrt_core.protocols import Array

GRID_SIZE = 100
STAGE = 5  # penalties that every fold descends between looks at the cross-validated error
_PATIENCE = 8


@routine
def penalty_grid(largest: float) -> Array:
    """Evenly spaced in logarithm, from `largest` down to a hundredth of it."""
    grid = np.empty(GRID_SIZE)
    for k in range(GRID_SIZE):
        grid[k] = largest * 0.01 ** (k / (GRID_SIZE - 1))
    return grid


@inner
def least_error(errors: Array) -> int:
    best = 0
    for k in range(len(errors)):
        if errors[k] < errors[best]:
            best = k
    return best


@inner
def has_turned_up(errors: Array, n: int) -> bool:
    """Whether the error on n rows is well past its minimum, and clearly above it.

    The rule sees the errors alone, so it is a symmetric function of the columns.
    """
    best, last = least_error(errors), len(errors) - 1
    return bool(last - best >= _PATIENCE and errors[last] > errors[best] * (1 + 0.5 / np.sqrt(n)))
