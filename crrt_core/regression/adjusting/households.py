"""A level, and any slopes, for each of very many small groups, as a household's income marks out.

As features they would be too many to weigh or to store. But their indicators do not overlap, so
they are orthogonal as they stand, and a sparse matrix takes them all out.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from crrt_core.adjusted import Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import principal_axes
from crrt_core.regression.adjusting.variables import Sorted

_CLEARLY = 3.0  # a z score
_ROUNDING = 1e-3  # the share of a term that is left where a group has no room for it
_LOST = 100.0  # an axis is dropped if the groups leave less of it than this many roundings


def most_alike(columns: list[Sorted], residuals: Array) -> Sorted | None:
    """The column whose equal values go most clearly with like (q, n) residuals, if any does."""
    if not columns or not len(residuals):
        return None
    # What x and y share is plainest in their sum or their difference.
    tried = [*residuals, residuals[0] + residuals[-1], residuals[0] - residuals[-1]]
    scores = [max(likeness(column, each[None]) for each in tried) for column in columns]
    return columns[np.argmax(scores)] if max(scores) > _CLEARLY else None


def likeness(column: Sorted, residuals: Array) -> float:
    """A z score for (q, n) residuals, each against its own in the other rows of a group.

    It is studentised by group, so that a few large ones, which other shapes can fit, never suffice.
    """
    sums = np.array([np.bincount(column.ranks, each) for each in residuals])
    squares = np.bincount(column.ranks, np.square(residuals).sum(axis=0))
    products = ((np.square(sums).sum(axis=0) - squares) / column.counts)[column.counts > 1]
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))


def with_levels(axes: Array, column: Sorted, terms: list[Array]) -> Span:
    """The span of `axes`, and of each of the `terms` anew for each of the column's values."""
    places, levels = (column.ranks, np.arange(len(column.ranks))), Span(axes[:0])
    blocks: list[sparse.csr_array] = []
    for term in terms:
        left = levels.project(term[None])[0]
        lengths, whole = (np.sqrt(np.bincount(column.ranks, each**2)) for each in (left, term))
        entries = left / np.where(lengths > _ROUNDING * whole, lengths, np.inf)[column.ranks]
        blocks.append(sparse.csr_array((entries.astype(np.float32), places)))
        levels = replace(levels, levels=sparse.vstack(blocks, format="csr"))
    left = levels.project(axes)
    return replace(levels, axes=principal_axes(left, _LOST)[1].astype(np.float32) @ left)
