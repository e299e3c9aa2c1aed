"""Where a lasso path on z is also the path on z and one more column.

With that column's coefficient at zero, the solution β on z meets the optimality conditions on z as
before. So it solves the larger problem exactly when the column's correlation with the residual,
cov(column, y) - cov(column, z) β, lies within ±λ.
"""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.kernels.gram import covariances, new_gram
from crrt_core.kernels.homotopy import descend, new_path
from crrt_core.kernels.penalties import penalty_grid
from crrt_core.kernels.room import Room
from crrt_core.kernels.vectors import dot
from crrt_core.protocols import Array

_WITHIN = 1 - 1e-9  # a column on the boundary, such as a duplicate, is left to the solver


@kernel
def solutions_on_grid(
    blocks: Array, shared: Array, room: Room, y: Array, edges: Array, count: int
) -> tuple[Array, Array]:
    """The first `count` penalties, and the (F + 1, count, p) solutions in each training set."""
    gram = new_gram(blocks, shared, room, edges)
    with_y = covariances(gram, y)[0]
    paths = [new_path(gram, path, with_y[path], room) for path in range(len(with_y))]
    grid = penalty_grid(paths[-1].penalty[0])[:count]
    solutions = np.empty((len(paths), count, blocks.shape[1]))
    for path in range(len(paths)):
        descend(gram, paths[path], grid, solutions[path])
    return grid, solutions


@kernel
def stays_out(blocks: Array, y: Array, edges: Array, grid: Array, solutions: Array) -> Array:
    """Whether each of the solutions on z, (F + 1, count), survives the last column of `blocks`."""
    nothing, none = np.empty((0, 0, 0)), np.empty(0, np.int64)
    gram = new_gram(blocks, nothing, Room(nothing, none, none, nothing, 0), edges)
    with_y, with_last = covariances(gram, y)[0], covariances(gram, blocks[:, -1].copy())[0]
    survives = np.empty(solutions.shape[:2], np.bool_)
    for path in range(len(solutions)):
        for k in range(len(grid)):
            correlation = with_y[path, -1] - dot(solutions[path, k], with_last[path])
            survives[path, k] = abs(correlation) < _WITHIN * grid[k]
    return survives
