"""The memory that a lasso works in, which one fit hands on to the next.

New pages would take a third of a wide fit. And fits that begin with the same columns mostly need
the same rows of their products, which then lack only the entries for the columns that changed.
"""

from typing import NamedTuple

import numpy as np

from crrt_core.protocols import Array

MOST_ROWS = 1024  # of products


class Room(NamedTuple):
    products: Array  # (F + 1, slots, p): within each fold, then their total
    slot: Array  # (p,): where a column's products are, or -1 if they are unknown
    filled: Array  # (1,): the slot after the one that was written last
    pivots: Array  # (F + 1, capacity, p): each path's vectors
    fixed: int  # how many of the first columns are the same in every fit


def shape_of_products(blocks: Array, shared: Array) -> tuple[int, int, int]:
    (folds, p, _), s = blocks.shape, shared.shape[1]
    return folds + 1, p - s if s else min(p, MOST_ROWS), p


def new_room(shape: tuple[int, int, int], n: int, fixed: int) -> Room:
    """For products of this shape, and n rows."""
    paths, _, p = shape
    pivots = np.empty((paths, 3 * min(p, n) // 2 + 8, p))
    return Room(np.empty(shape), np.full(p, -1), np.zeros(1, np.int64), pivots, fixed)
