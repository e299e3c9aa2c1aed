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

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.random import below
from crrt_core.protocols import Array

N_BINS = 64
_DRAW_BITS = 26
MOST_ROWS = 2**_DRAW_BITS - 1
FEATURE, THRESHOLD, LEFT, START, STOP = range(5)  # a node's fields; LEFT is 0 in a leaf


class Workspace(NamedTuple):
    draws: Array  # (n,): how often the bootstrap drew each row
    rows: Array  # the drawn rows, ordered so that each node's are together
    packed: Array  # (n * q,): the draws and the centred targets of the current node's rows
    histogram: Array  # (N_BINS * q,), all zero between uses
    running: Array  # (q,)
    features: Array  # a permutation of the columns
    stream: Array


@kernel
def grow_forest(
    bins: Array,
    targets: Array,
    n_trees: int,
    n_candidates: int,
    leaf_size: int,
    keep: bool,
    stream: Array,
) -> tuple[Array, Array, Array, Array]:
    """Grow trees on (p, n) bins and (n, q) targets. No node of `leaf_size` rows or fewer is split.

    Returns each column's total gain and, if `keep`, out-of-bag predictions and the trees' nodes
    and node means.
    """
    (p, n), q = bins.shape, targets.shape[1]
    work = Workspace(
        np.empty(n, np.int64),
        np.empty(n, np.uint32),
        np.empty(n * q, np.int64),
        np.zeros(N_BINS * q, np.int64),
        np.zeros(q, np.int64),
        np.arange(p),
        stream,
    )
    nodes = np.empty((n_trees if keep else 1, 2 * n, 5), np.int32)
    means = np.empty((len(nodes), 2 * n, q))
    gains, predictions, votes = np.zeros(p), np.zeros((n, q)), np.zeros(n)
    for tree in range(n_trees):
        slot = tree if keep else 0
        _grow_tree(bins, targets, n_candidates, leaf_size, work, nodes[slot], means[slot], gains)
        for row in range(n if keep else 0):
            if work.draws[row] == 0:
                _vote(means[slot, find_leaf(nodes[slot], bins, row)], row, predictions, votes)
    for row in range(n if keep else 0):
        if votes[row] == 0:
            _vote(means[0, 0], row, predictions, votes)
    return gains, predictions, nodes, means


@inner
def _vote(mean: Array, row: int, predictions: Array, votes: Array) -> None:
    votes[row] += 1
    for k in range(len(mean)):
        predictions[row, k] += (mean[k] - predictions[row, k]) / votes[row]


@inner
def _grow_tree(
    bins: Array,
    targets: Array,
    n_candidates: int,
    leaf_size: int,
    work: Workspace,
    nodes: Array,
    means: Array,
    gains: Array,
) -> None:
    nodes[0, START], nodes[0, STOP] = 0, _bootstrap(work)
    count, index = 1, 0
    while index < count:
        node, mean = nodes[index], means[index]
        index += 1
        rows = work.rows[node[START] : node[STOP]]
        node[LEFT] = 0
        draws = _node_mean(targets, rows, work.draws, mean)
        unit = _pack(targets, rows, mean, work) if len(rows) > leaf_size else 0.0
        if unit == 0:
            continue
        gain, feature, threshold = best_split(bins, rows, draws, n_candidates, work)
        if gain < 0:
            continue
        gains[feature] += gain * draws * unit**2
        middle = node[START] + _partition(bins[feature], threshold, rows)
        node[FEATURE], node[THRESHOLD], node[LEFT] = feature, threshold, count
        nodes[count, START], nodes[count, STOP] = node[START], middle
        nodes[count + 1, START], nodes[count + 1, STOP] = middle, node[STOP]
        count += 2


@inner
def _bootstrap(work: Workspace) -> int:
    n = len(work.draws)
    for row in range(n):
        work.draws[row] = 0
    for _ in range(n):
        work.draws[below(work.stream, n)] += 1
    drawn = 0
    for row in range(n):
        work.rows[drawn] = row
        drawn += work.draws[row] > 0
    return drawn


@inner
def _node_mean(targets: Array, rows: Array, draws: Array, mean: Array) -> int:
    """Write the node's mean, exact if it is pure, and return its number of draws."""
    total = 0
    for row in rows:
        total += draws[row]
    for k in range(len(mean)):
        origin, offset = targets[rows[0], k], 0.0
        for row in rows:
            offset += draws[row] * (targets[row, k] - origin)
        mean[k] = origin + offset / total
    return total


@inner
def _pack(targets: Array, rows: Array, mean: Array, work: Workspace) -> float:
    """Fill `work.packed`. Returns the value of a fixed-point unit, or 0 if the node is pure."""
    q, spread = len(mean), 0.0
    for k in range(q):
        for row in rows:
            spread += work.draws[row] * abs(targets[row, k] - mean[k])
    if spread == 0:
        return 0.0
    scale = 2.0 ** (62 - _DRAW_BITS) / spread
    for k in range(q):
        for i, row in enumerate(rows):
            target = np.int64(work.draws[row] * (targets[row, k] - mean[k]) * scale)
            work.packed[i * q + k] = (target << _DRAW_BITS) + work.draws[row]
    return 1 / scale


@inner
def best_split(
    bins: Array, rows: Array, draws: int, n_candidates: int, work: Workspace
) -> tuple[float, int, int]:
    """The best of a random sample of columns. It looks further if all of those are constant."""
    features, best, best_feature, best_threshold = work.features, -1.0, 0, 0
    for tried in range(len(features)):
        if tried >= n_candidates and best >= 0:
            break
        pick = tried + np.int64(below(work.stream, len(features) - tried))
        feature = features[pick]
        features[pick], features[tried] = features[tried], feature
        if len(work.running) == 1:
            gain, threshold = _scan_one_target(bins[feature], rows, draws, best, work)
        else:
            gain, threshold = _scan_many_targets(bins[feature], rows, draws, best, work)
        if threshold >= 0:
            best, best_feature, best_threshold = gain, feature, threshold
    return best, best_feature, best_threshold


@inner
def _scan_one_target(
    column: Array, rows: Array, draws: int, best: float, work: Workspace
) -> tuple[float, int]:
    """A gain above `best` and its threshold, or a threshold of -1."""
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
            best, threshold = square / balance, _midway(level, occupied)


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
            best, threshold = square / balance, _midway(level, occupied)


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
def _partition(column: Array, threshold: int, rows: Array) -> int:
    """Move the rows that go left to the front, without a branch, and count them."""
    left = 0
    for i in range(len(rows)):
        row = rows[i]
        rows[i], rows[left] = rows[left], row
        left += column[row] <= threshold
    return left


@inner
def find_leaf(nodes: Array, bins: Array, row: int) -> int:
    index = 0
    while nodes[index, LEFT]:
        goes_right = bins[nodes[index, FEATURE], row] > nodes[index, THRESHOLD]
        index = nodes[index, LEFT] + goes_right
    return index
