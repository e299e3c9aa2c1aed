"""The lasso at given penalties, and at the penalty that cross-validation chooses.

`blocks` holds standardised columns fold by fold, as `columns.standardise` writes them, and `y`
holds the centred outcome in the same layout, (folds, rows per fold). `shared` is as in `gram`.
"""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.gram import covariances, new_gram, squared_length
from crrt_core.kernels.homotopy import descend, new_path
from crrt_core.kernels.penalties import GRID_SIZE, STAGE, has_turned_up, least_error, penalty_grid
from crrt_core.kernels.products import sparse_combinations
from crrt_core.kernels.room import Room
from crrt_core.kernels.vectors import dot
from crrt_core.protocols import Array

UNKNOWN = -1.0


@kernel
def cross_validated_lasso(
    blocks: Array, shared: Array, room: Room, y: Array, edges: Array, fold_errors: Array
) -> tuple[Array, float]:
    """The coefficients on all rows at the penalty of least error, and that penalty.

    Of the (folds, GRID_SIZE) `fold_errors`, it fills in those that it needs and are `UNKNOWN`.
    """
    folds, p, height = blocks.shape
    gram = new_gram(blocks, shared, room, edges)
    with_y, y_means, products = covariances(gram, y)
    is_tall = shared.shape[1] > 0 and height > p  # so that products are quicker to read than rows
    paths = [new_path(gram, path, with_y[path], room) for path in range(folds + 1)]
    grid = penalty_grid(paths[folds].penalty[0])
    errors = np.zeros(GRID_SIZE)
    coefficients, fitted = np.empty((STAGE, p)), np.empty((STAGE, height))
    stop = 0
    while stop < GRID_SIZE and not has_turned_up(errors[: max(stop, 1)], int(edges[folds])):
        start, stop = stop, stop + STAGE
        for fold in range(folds):
            stage = fold_errors[fold, start:stop]
            if _has_unknown(stage):
                descend(gram, paths[fold], grid[start:stop], coefficients)
                held_out = y[fold, : edges[fold + 1] - edges[fold]]
                if not is_tall:
                    sparse_combinations(coefficients, blocks[fold], fitted)
                for k in range(STAGE):
                    slopes = coefficients[k]
                    intercept = y_means[fold] - dot(slopes, gram.means[fold])
                    if is_tall:
                        # The columns and y sum to 0 over all rows, which gives the fold's sums.
                        squares = 2 * intercept**2 * gram.sizes[fold] + dot(held_out, held_out)
                        squares += squared_length(gram, fold, slopes) - 2 * dot(
                            slopes, products[fold]
                        )
                        stage[k] = squares / len(held_out) + intercept**2
                    else:
                        stage[k] = _mean_squared_error(held_out, fitted[k], intercept)
            for k in range(STAGE):
                errors[start + k] += stage[k]
    best = least_error(errors[:stop])
    descend(gram, paths[folds], grid[best : best + 1], coefficients)
    return coefficients[0], grid[best]


@kernel
def scaled_lasso(
    blocks: Array, room: Room, y: Array, edges: Array, level: float
) -> tuple[Array, float]:
    """The lasso whose penalty is `level` times its own root mean squared residual, and that root.

    Starting from the spread of y the root only falls, so one path serves every round.
    """
    folds, p, height = blocks.shape
    gram = new_gram(blocks, np.empty((0, 0, 0)), room, edges)
    path = new_path(gram, folds, covariances(gram, y)[0][folds], room)
    coefficients, fitted = np.zeros((1, p)), np.empty((1, height))
    sigma = spread = 0.0
    for turn in range(10_000):
        previous, squares = sigma, 0.0
        for fold in range(folds):
            sparse_combinations(coefficients, blocks[fold], fitted)
            squares += height * _mean_squared_error(y[fold], fitted[0], 0.0)
        sigma = float(np.sqrt(squares / edges[folds]))
        spread = max(spread, sigma)
        if sigma <= 1e-8 * spread or (turn > 0 and previous - sigma <= 1e-9 * sigma):
            break
        descend(gram, path, np.full(1, level * sigma), coefficients)
    return coefficients[0], sigma


@inner
def _has_unknown(errors: Array) -> bool:
    unknown = False
    for error in errors:
        unknown |= error == UNKNOWN
    return unknown


@inner
def _mean_squared_error(y: Array, fitted: Array, intercept: float) -> float:
    squares = 0.0
    for i in range(len(y)):
        squares += (y[i] - intercept - fitted[i]) ** 2
    return squares / len(y)
