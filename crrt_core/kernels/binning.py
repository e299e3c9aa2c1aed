"""Sums of some values over the bins of each column, in one pass over it."""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.protocols import Array

FAST_MATH = False  # a value at the edge of a bin must fall on one side of it on every processor


@kernel
def sum_by_bin(columns: Array, start: float, step: float, lookup: Array, values: Array) -> Array:
    """(q, m, bins), for (m, n) columns and (q, n) values.

    `lookup` gives the bin of each `step` from `start`, in rising order. Its ends take all beyond.
    """
    sums = np.zeros((len(values), len(columns), lookup[-1] + 1))
    density, last = 1 / step, len(lookup) - 1.0
    for j in range(len(columns)):
        for i in range(columns.shape[1]):
            steps = (columns[j, i] - start) * density
            place = lookup[int(min(steps, last)) if steps > 0 else 0]
            for k in range(len(values)):
                sums[k, j, place] += values[k, i]
    return sums
