"""Take z out of x and y by one linear map, in their own units, with all rows weighing alike."""

import numpy as np
from scipy import linalg

from crrt_core.adjusted import Adjusted
from crrt_core.protocols import Array, Context
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.stepwise import step_forward

_RIDGE = 1e-12  # lets z be collinear. Further passes take out what it spares.
_PASSES = 3


def take_out_z(targets: Array, context: Context) -> Array:
    """What is left of (q, n) targets. Any choice among the columns of z follows the first."""
    targets, scales = unit_columns(targets)
    if context.adjusted:
        left = _by_search(targets, context.adjusted)
    elif fits_all_of_z(context):
        left = _by_least_squares(targets, context)
    else:
        columns = _within_blocks(unit_columns(context.z.T)[0], context)
        targets = _within_blocks(targets, context)
        basis = step_forward(unit_columns(columns)[0], unit_columns(targets[:1])[0][0])[1]
        left = targets - (targets @ basis.T) @ basis
    return np.asarray(left / np.where(scales > 0, scales, 1)[:, None])


def fits_all_of_z(context: Context) -> bool:
    """If so, the map depends on z alone, and an interval can be exact."""
    (n, p), blocks = context.z.shape, context.layout.blocks
    return bool(p == 0 or p <= (n / 2 if blocks is None else n - blocks.max() - 3))


def _by_search(targets: Array, adjusted: Adjusted) -> Array:
    """The fit weighs its rows. Its transpose follows, so that a plain sum is blind to the axes."""
    root, project, offset = adjusted.root, adjusted.span.project, adjusted.offset or np.asarray
    return np.asarray(root * project(offset(project(targets * root)) / root**2), float)


def _by_least_squares(targets: Array, context: Context) -> Array:
    """By the normal equations, which cost a small part of what any test does."""
    columns = _within_blocks(unit_columns(context.z.T)[0], context)
    targets = _within_blocks(targets, context)
    if len(columns):
        gram = columns @ columns.T + _RIDGE * np.eye(len(columns))
        factors = linalg.lu_factor(gram, overwrite_a=True, check_finite=False)
        for _ in range(_PASSES):
            targets -= linalg.lu_solve(factors, columns @ targets.T, check_finite=False).T @ columns
    return targets


def _within_blocks(columns: Array, context: Context) -> Array:
    if (blocks := context.layout.blocks) is not None:
        for column in columns:
            column -= (np.bincount(blocks, column) / np.bincount(blocks))[blocks]
    return columns
