"""Part the rows by trees that split at random, with no regard to any target, and pool by leaf."""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.lanes import LANES, add_lanes
from crrt_core.kernels.random import below, next_bits
from crrt_core.protocols import Array

_TRIES = 20  # to find two rows of a node that differ


@kernel
def random_leaves(ranks: Array, size: int, stream: Array, leaves: Array) -> None:
    """Fill (trees, n) with each row's leaf, splitting nodes of over `size` rows on (d, n) ranks.

    The leaves of all the trees are numbered in one run.
    """
    n, leaf = ranks.shape[1], 0
    rows, spare, stops = np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)
    own = np.empty(1, np.uint64)
    for tree in leaves:
        own[0] = next_bits(stream)  # so that a change in one tree leaves the others as they were
        for i in range(n):
            rows[i] = i
        start, depth, stops[0] = 0, 0, n
        while depth >= 0:
            node = rows[start : stops[depth]]
            left = _split(ranks, node, spare, own) if len(node) > size else 0
            if left:
                depth += 1
                stops[depth] = start + left
            else:
                for row in node:
                    tree[row] = leaf
                start, depth, leaf = start + len(node), depth - 1, leaf + 1


@inner
def _split(ranks: Array, rows: Array, spare: Array, stream: Array) -> int:
    """Part the rows midway between two of them. Gives the number on the left, or 0 if it cannot."""
    for _ in range(_TRIES):
        variable = ranks[below(stream, len(ranks))]
        one = variable[rows[below(stream, len(rows))]]
        other = variable[rows[below(stream, len(rows))]]
        if one != other:
            left = right = 0
            for row in rows:
                rows[np.uint64(left)] = spare[np.uint64(right)] = row
                is_left = 2 * variable[row] < one + other
                left, right = left + is_left, right + (not is_left)
            for i in range(right):
                rows[left + i] = spare[i]
            return left
    return 0


@kernel
def pool_leaves(leaves: Array, weights: Array, values: Array, pooled: Array) -> None:
    """Add to each row the weighted sums of its leaves. The last two are (n, `LANES`)."""
    sums = np.zeros((len(weights), LANES), np.float32)
    for tree in leaves:
        for i in range(len(tree)):
            add_lanes(sums, tree[i], values, i)
    for leaf in range(len(weights)):
        for k in range(LANES):
            sums[leaf, k] *= weights[leaf]
    for tree in leaves:
        for i in range(len(tree)):
            add_lanes(pooled, i, sums, tree[i])
