"""A forest on z and one more column, from a forest that was grown with that column constant.

The two are the same down to the first nodes at which the column is tried and wins. Only what lies
below those is grown again. The result has the law of a forest that is grown afresh.
"""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.forest import (
    BAR,
    DRAWS,
    GAIN,
    LEFT,
    NEVER,
    SCALE,
    START,
    STOP,
    Trees,
    Workspace,
    grow_from,
    pack,
    pick_tree,
    scan,
    split_rows,
)
from crrt_core.protocols import Array

FAST_MATH = False


@kernel
def share_of_last(
    bins: Array, targets: Array, trees: Trees, spare: Trees, work: Workspace
) -> float:
    """The last column's share of the gain. `spare` is room for one tree."""
    gains, queue = np.zeros(len(bins) + 1), np.zeros(trees.nodes.shape[1], np.int64)
    for number in range(len(trees.nodes)):
        old = pick_tree(trees, number)
        new = Trees(old.draws, spare.rows[0], spare.nodes[0], spare.means[0], spare.searches[0])
        count = _contest(bins[-1], targets, old, new, work, queue, gains[-2:])
        grow_from(count, bins, targets, new, work, gains)
    total = 0.0
    for gain in gains:
        total += gain
    return float(gains[-2] / total) if total else 0.0


@inner
def _contest(
    column: Array,
    targets: Array,
    old: Trees,
    new: Trees,
    work: Workspace,
    queue: Array,
    gains: Array,
) -> int:
    """Give `new` the children of the nodes that the column wins, and count them.

    Adds to the two `gains` those of its splits, and those of the old ones that stand.
    """
    count, head, tail = 0, 0, 1
    while head < tail:
        index = queue[head]
        head += 1
        node, search, threshold = old.nodes[index], old.searches[index], -1
        rows = old.rows[node[START] : node[STOP]]
        if search[BAR] < NEVER:
            pack(targets, rows, old.draws, old.means[index], search[SCALE], work.packed)
            draws = int(np.int64(node[DRAWS]))  # the type that `scan` is compiled for already
            gain, threshold = scan(column, rows, draws, search[BAR], work)
        if threshold >= 0:
            gains[0] += gain * node[DRAWS] / search[SCALE] ** 2
            for place in range(node[START], node[STOP]):
                new.rows[place] = old.rows[place]
            count = split_rows(column, threshold, node, new, count)
        elif node[LEFT]:
            gains[1] += search[GAIN]
            queue[tail], queue[tail + 1] = node[LEFT], node[LEFT] + 1
            tail += 2
    return count
