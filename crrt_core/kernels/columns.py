"""Standardise columns, and lay them out fold by fold."""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.protocols import Array


@kernel
def standardise(columns: Array, order: Array, edges: Array, blocks: Array, at: int) -> Array:
    """Write the (m, n) columns, at mean 0 and variance 1, into `blocks[:, at : at + m]`.

    Block f gets the rows `order[edges[f] : edges[f + 1]]`, padded with zeros. A constant column
    becomes all zeros. Returns the means and the reciprocal standard deviations, as (2, m).
    """
    m, n = columns.shape
    moments = np.zeros((2, m))
    for j in range(m):
        column = columns[j]
        # Measured from the first value, a constant column is exactly zero whatever its size.
        origin = column[0]
        offset = 0.0
        for i in range(n):
            offset += column[i] - origin
        mean = origin + offset / n
        squares = 0.0
        for i in range(n):
            squares += (column[i] - mean) ** 2
        scale = np.sqrt(n / squares) if squares > 0 else 0.0
        for fold in range(len(edges) - 1):
            rows, block = order[edges[fold] : edges[fold + 1]], blocks[fold, at + j]
            for i in range(len(rows)):
                block[i] = (column[rows[i]] - mean) * scale
            for i in range(len(rows), len(block)):
                block[i] = 0
        moments[0, j], moments[1, j] = mean, scale
    return moments
