"""Boost small trees on several residuals at once, and keep only the rows of each split."""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.protocols import Array

BINS = 64
_FEWEST_ROWS = 3


@kernel
def boost_patches(bins: Array, residuals: Array, offered: Array, splits: int) -> Array:
    """Indicators, (trees × splits, n), of one side of each split. Changes the (q, n) residuals.

    `bins` is (d, n), and `offered` holds, for each tree, the variables that it may split on.
    """
    q, n = residuals.shape
    patches = np.zeros((len(offered) * splits, n), np.float32)
    rows, spare = np.empty(n, np.uint32), np.empty(n, np.uint32)
    gathered, sums = np.empty((q, n), np.float32), np.empty((q + 1, BINS), np.float32)
    spans, best = np.empty((splits + 1, 2), np.int64), np.empty((splits + 1, 3))
    for tree in range(len(offered)):
        for i in range(n):
            rows[i] = i
        spans[0, 0], spans[0, 1], parent = 0, n, 0
        for newest in range(splits):
            for leaf in range(newest + 1):
                if leaf in (parent, newest):
                    members = rows[spans[leaf, 0] : spans[leaf, 1]]
                    _best_split(bins, residuals, offered[tree], members, gathered, sums, best[leaf])
            for leaf in range(newest + 1):
                parent = leaf if best[leaf, 0] > best[parent, 0] else parent
            start, stop = spans[parent, 0], spans[parent, 1]
            variable, cut = bins[int(best[parent, 1])], best[parent, 2]
            middle = start + _partition(rows[start:stop], spare, variable, cut)
            spans[parent, 1], spans[newest + 1, 0], spans[newest + 1, 1] = middle, middle, stop
            for i in range(start, middle):
                patches[tree * splits + newest, rows[i]] = 1
        for leaf in range(splits + 1):
            _centre(residuals, rows[spans[leaf, 0] : spans[leaf, 1]])
    return patches


@inner
def _best_split(
    bins: Array, residuals: Array, offered: Array, rows: Array, own: Array, sums: Array, best: Array
) -> None:
    """Sets `best` to the gain, the variable and the last bin on the left. Others are scratch."""
    q, n = len(residuals), len(rows)
    best[0], best[1], best[2] = 0, 0, -1
    for k in range(q):
        for i in range(n):
            own[k, i] = residuals[k, rows[i]]
    for j in offered:
        for k in range(q + 1):
            for cut in range(BINS):
                sums[k, cut] = 0
        for i in range(n):
            place = bins[j, rows[i]]
            sums[q, place] += 1
            for k in range(q):
                sums[k, place] += own[k, i]
        for k in range(q + 1):
            for cut in range(1, BINS):
                sums[k, cut] += sums[k, cut - 1]
        for cut in range(BINS):
            left, squares = sums[q, cut], 0.0
            if min(left, n - left) >= _FEWEST_ROWS:
                for k in range(q):
                    squares += (sums[k, cut] - sums[k, BINS - 1] * left / n) ** 2
                if squares * n > best[0] * left * (n - left):
                    best[0], best[1], best[2] = squares * n / (left * (n - left)), j, cut


@inner
def _partition(rows: Array, spare: Array, bins: Array, cut: float) -> int:
    left = right = 0
    for i in range(len(rows)):
        row = rows[left] = spare[right] = rows[i]
        left += bins[row] <= cut
        right += bins[row] > cut
    for i in range(right):
        rows[left + i] = spare[i]
    return left


@inner
def _centre(residuals: Array, rows: Array) -> None:
    for k in range(len(residuals)):
        total = 0.0
        for row in rows:
            total += residuals[k, row]
        for row in rows:
            residuals[k, row] -= total / len(rows)
