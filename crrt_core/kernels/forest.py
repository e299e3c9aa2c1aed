"""Random forests on columns that were binned once into at most 64 ranks.

A split is worth the fall in the targets' sum of squares. With the targets centred in the node, and
L their sum over a left child that holds w of the node's W draws, that is ‖L‖² W / (w (W - w)). For
class indicators it is the fall in Gini impurity, so one tree serves both tasks.

The search adds each row to its bin and then visits only the occupied bins, through a bit mask. A
row's draws and its fixed-point target share one integer, so that is one addition per row.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from crrt_core.kernels.compiling import inner, kernel, routine
from crrt_core.kernels.random import below
from crrt_core.protocols import Array

FAST_MATH = False  # one split that rounding decides would change the whole tree
N_BINS = 64
_DRAW_BITS = 26
MOST_ROWS = 2**_DRAW_BITS - 1
NEVER = 1e300
_CLEARLY = 1 + 1e-7  # of splits whose gains are closer than this, the first one tried stands
FEATURE, THRESHOLD, LEFT, START, STOP, DRAWS = range(6)  # a node's fields; LEFT is 0 in a leaf
SCALE, GAIN, BAR = range(3)  # a search's fields


class Trees(NamedTuple):
    """One tree, or with one more leading axis, several."""

    draws: Array  # (n,): how often the bootstrap drew each row
    rows: Array  # the drawn rows, ordered so that each node's are together
    nodes: Array
    means: Array  # (nodes, q)
    searches: Array  # BAR is what the last column had to beat, or NEVER if it was not tried


class Workspace(NamedTuple):
    n_candidates: int
    leaf_size: int  # no node of this many rows or fewer is split
    packed: Array  # (n * q,): the draws and the centred targets of the current node's rows
    histogram: Array  # (N_BINS * q,), all zero between uses
    running: Array  # (q,)
    features: Array  # a permutation of the columns
    stream: Array


def new_trees(count: int, n: int, q: int) -> Trees:
    return Trees(
        np.empty((count, n), np.int64),
        np.empty((count, n), np.uint32),
        np.empty((count, 2 * n, 6), np.int32),
        np.empty((count, 2 * n, q)),
        np.empty((count, 2 * n, 3)),
    )


def new_workspace(
    n: int, p: int, q: int, n_candidates: int, leaf_size: int, stream: Array
) -> Workspace:
    packed, histogram, running = (np.zeros(size * q, np.int64) for size in (n, N_BINS, 1))
    return Workspace(n_candidates, leaf_size, packed, histogram, running, np.arange(p), stream)


@kernel
def grow_forest(bins: Array, targets: Array, n_trees: int, trees: Trees, work: Workspace) -> Array:
    """Each column's total gain, for (p, n) bins and (n, q) targets. `trees` keeps what it can."""
    gains = np.zeros(len(bins))
    for number in range(n_trees):
        tree = pick_tree(trees, number % len(trees.nodes))
        tree.nodes[0, START], tree.nodes[0, STOP] = 0, _bootstrap(tree, work.stream)
        grow_from(1, bins, targets, tree, work, gains)
    return gains


@routine
def pick_tree(trees: Trees, k: int) -> Trees:
    return Trees(trees.draws[k], trees.rows[k], trees.nodes[k], trees.means[k], trees.searches[k])


@inner
def grow_from(
    count: int, bins: Array, targets: Array, tree: Trees, work: Workspace, gains: Array
) -> None:
    """Grow out the first `count` nodes, of which only the rows are known."""
    index = 0
    while index < count:
        node, mean, search = tree.nodes[index], tree.means[index], tree.searches[index]
        index += 1
        rows = tree.rows[node[START] : node[STOP]]
        node[LEFT], search[BAR] = 0, NEVER
        draws = node[DRAWS] = _node_mean(targets, rows, tree.draws, mean)
        scale = _scale(targets, rows, tree.draws, mean) if len(rows) > work.leaf_size else 0.0
        if scale == 0:
            continue
        pack(targets, rows, tree.draws, mean, scale, work.packed)
        gain, feature, threshold, search[BAR] = best_split(bins, rows, draws, work)
        search[SCALE], search[GAIN] = scale, gain * draws / scale**2
        if gain >= 0:
            gains[feature] += search[GAIN]
            node[FEATURE], node[THRESHOLD], node[LEFT] = feature, threshold, count
            count = split_rows(bins[feature], threshold, node, tree, count)


@inner
def _bootstrap(tree: Trees, stream: Array) -> int:
    n = len(tree.draws)
    for row in range(n):
        tree.draws[row] = 0
    for _ in range(n):
        tree.draws[below(stream, n)] += 1
    drawn = 0
    for row in range(n):
        tree.rows[drawn] = row
        drawn += tree.draws[row] > 0
    return drawn


@inner
def _node_mean(targets: Array, rows: Array, draws: Array, mean: Array) -> int:
    """Write the node's mean, exact if it is pure, and return its number of draws."""
    total = 0
    for k in range(len(mean)):
        origin, offset, total = targets[rows[0], k], 0.0, 0
        for row in rows:
            total += draws[row]
            offset += draws[row] * (targets[row, k] - origin)
        mean[k] = origin + offset / total
    return total


@inner
def _scale(targets: Array, rows: Array, draws: Array, mean: Array) -> float:
    """The fixed-point units in one unit of the targets, or 0 if the node is pure."""
    spread = 0.0
    for k in range(len(mean)):
        for row in rows:
            spread += draws[row] * abs(targets[row, k] - mean[k])
    return 2.0 ** (62 - _DRAW_BITS) / spread if spread else 0.0


@inner
def pack(targets: Array, rows: Array, draws: Array, mean: Array, scale: float, out: Array) -> None:
    q = len(mean)
    for k in range(q):
        for i, row in enumerate(rows):
            target = np.int64(draws[row] * (targets[row, k] - mean[k]) * scale)
            out[np.uint64(i * q + k)] = (target << _DRAW_BITS) + draws[row]


@inner
def best_split(
    bins: Array, rows: Array, draws: int, work: Workspace
) -> tuple[float, int, int, float]:
    """The best of a random sample of columns, and the last column's bar.

    It looks further if all of the sample are constant.
    """
    features, best, best_feature, best_threshold, bar = work.features, -1.0, 0, 0, NEVER
    for tried in range(len(features)):
        if tried >= work.n_candidates and best >= 0:
            break
        pick = tried + np.int64(below(work.stream, len(features) - tried))
        feature = features[pick]
        features[pick], features[tried] = features[tried], feature
        if feature == len(features) - 1:
            bar = best
        gain, threshold = scan(bins[feature], rows, draws, best, work)
        if threshold >= 0:
            best, best_feature, best_threshold = gain, feature, threshold
            if bar < NEVER and tried < work.n_candidates:
                bar = best / _CLEARLY**2  # which an equal gain beats, having come first
    return best, best_feature, best_threshold, bar


@inner
def scan(column: Array, rows: Array, draws: int, best: float, work: Workspace) -> tuple[float, int]:
    """The new gain to beat, and the threshold that set it, or -1 if none beats `best`."""
    if len(work.running) == 1:
        return _scan_one_target(column, rows, draws, best, work)
    return _scan_many_targets(column, rows, draws, best, work)


@inner
def _scan_one_target(
    column: Array, rows: Array, draws: int, best: float, work: Workspace
) -> tuple[float, int]:
    histogram, packed, occupied = work.histogram, work.packed, 0
    for i in range(len(rows)):
        level = column[rows[i]]
        histogram[level] += packed[i]
        occupied |= 1 << level
    left, threshold = 0, -1
    while True:
        level = _lowest_bit(occupied)
        occupied &= occupied - 1
        left += histogram[level]
        histogram[level] = 0
        if occupied == 0:
            return best, threshold
        size = left & MOST_ROWS
        square, balance = float(left >> _DRAW_BITS) ** 2, float(size * (draws - size))
        if square > best * balance:
            best, threshold = _CLEARLY * square / balance, _midway(level, occupied)


@inner
def _scan_many_targets(
    column: Array, rows: Array, draws: int, best: float, work: Workspace
) -> tuple[float, int]:
    """The same, with the running sums in memory instead of a register."""
    histogram, packed, left, occupied = work.histogram, work.packed, work.running, 0
    q = len(left)
    for i in range(len(rows)):
        level = column[rows[i]]
        for k in range(q):
            histogram[np.uint64(level * q + k)] += packed[np.uint64(i * q + k)]
        occupied |= 1 << level
    for k in range(q):
        left[k] = 0
    threshold = -1
    while True:
        level = _lowest_bit(occupied)
        occupied &= occupied - 1
        square = 0.0
        for k in range(q):
            cell = np.uint64(np.int64(level) * q + k)
            left[k] += histogram[cell]
            histogram[cell] = 0
            square += float(left[k] >> _DRAW_BITS) ** 2
        if occupied == 0:
            return best, threshold
        size = left[0] & MOST_ROWS
        balance = float(size * (draws - size))
        if square > best * balance:
            best, threshold = _CLEARLY * square / balance, _midway(level, occupied)


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_bit(typing_context: Any, mask: Any = None) -> Any:
    def count_trailing_zeros(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.uint64(types.int64), count_trailing_zeros


@inner
def _midway(level: int, occupied: int) -> int:
    """The last bin that goes left, halfway to the next occupied one."""
    return int(np.int64(level + _lowest_bit(occupied)) - 1) // 2


@inner
def split_rows(column: Array, threshold: int, node: Array, tree: Trees, count: int) -> int:
    """Part a node's rows, without a branch, between two new nodes after the first `count`."""
    rows, left = tree.rows[node[START] : node[STOP]], 0
    for i in range(len(rows)):
        row = rows[i]
        rows[i], rows[np.uint64(left)] = rows[np.uint64(left)], row
        left += column[row] <= threshold
    tree.nodes[count, START], tree.nodes[count, STOP] = node[START], node[START] + left
    tree.nodes[count + 1, START], tree.nodes[count + 1, STOP] = node[START] + left, node[STOP]
    return count + 2
