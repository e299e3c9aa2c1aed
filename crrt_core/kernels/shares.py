"""The five sums that give a column's score at every effect, in one pass over it."""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.protocols import Array


@kernel
def sum_shares(columns: Array, mean: Array, first: Array, second: Array) -> Array:
    """(5, m): the sums of a, b, a², ab and b², with (a, b) = (column − mean) × (first, second)."""
    sums = np.empty((5, len(columns)))
    for j in range(len(columns)):
        column = columns[j]
        sum_a = sum_b = sum_aa = sum_ab = sum_bb = 0.0
        for i in range(len(mean)):
            a, b = (column[i] - mean[i]) * first[i], (column[i] - mean[i]) * second[i]
            sum_a, sum_b = sum_a + a, sum_b + b
            sum_aa, sum_ab, sum_bb = sum_aa + a * a, sum_ab + a * b, sum_bb + b * b
        sums[0, j], sums[1, j] = sum_a, sum_b
        sums[2, j], sums[3, j], sums[4, j] = sum_aa, sum_ab, sum_bb
    return sums
