"""Look for structure in residuals, by their sums over the cells of a grid and over boxes.

With S a cell's sum and Q its sum of squares, S² - Q is the sum of products of different rows. It
has mean zero whatever the noise's spread and tails, and is large if neighbours have much in common.
"""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.protocols import Array

VARIABLE, SIZE, ORDERED = range(3)  # the fields of a grid's axis
_SWEEPS, _FEW_CELLS = 4, 8
_CROWDED = 20.0  # a cell with more rows than about this counts no more for them


@kernel
def score_grids(ranks: Array, counts: Array, residuals: Array, grids: Array) -> tuple[Array, Array]:
    """The best z score of each (3 axes, 3 fields) grid as it is coarsened, and its cells then.

    `ranks` are the (d, n) places of the rows among each variable's `counts` different values.
    """
    q, n = residuals.shape
    scores, sizes = np.empty(len(grids)), np.empty(len(grids), np.int64)
    cells = np.empty(n, np.uint32)
    for g in range(len(grids)):
        shape = grids[g, :, SIZE].copy()
        _place(ranks, counts, grids[g], cells)
        sums = np.zeros((q, shape[0] * shape[1] * shape[2], 3))
        if sums.shape[1] <= _FEW_CELLS:  # each sum waits for the last, so the targets take turns
            for i in range(n):
                for k in range(q):
                    _tally(sums, k, cells[i], np.float64(residuals[k, i]))
        else:
            for k in range(q):
                for i in range(n):
                    _tally(sums, k, cells[i], np.float64(residuals[k, i]))
        scores[g], size = -1e9, 0
        while size != shape[0] * shape[1] * shape[2]:
            size = shape[0] * shape[1] * shape[2]
            score = _likeness(sums, size)
            if score > scores[g]:
                scores[g], sizes[g] = score, size
            _halve(sums, shape, grids[g])
    return scores, sizes


@inner
def _tally(sums: Array, k: int, cell: int, value: float) -> None:
    sums[k, cell, 0] += value
    sums[k, cell, 1] += value**2
    sums[k, cell, 2] += value**4


@inner
def _place(ranks: Array, counts: Array, grid: Array, cells: Array) -> None:
    for i in range(len(cells)):
        cells[i] = 0
    for axis in range(3):
        j, size = grid[axis, VARIABLE], np.uint32(grid[axis, SIZE])
        share, row = np.float32(size / counts[j]), ranks[j]
        for i in range(len(cells) if size > 1 else 0):
            part = np.int32((np.float32(row[i]) + np.float32(0.5)) * share)
            cells[i] = cells[i] * size + min(np.uint32(part), size - np.uint32(1))


@inner
def _likeness(sums: Array, size: int) -> float:
    """The best of each target's z score and of their sum's, less a χ²'s skew."""
    best, total, used = -1e9, 0.0, 0
    for k in range(len(sums)):
        products, variance, used = 0.0, 1e-9, 0
        for c in range(size):
            squares = sums[k, c, 1]
            weight = 1 / max(squares / _CROWDED, 1)
            products += weight * (sums[k, c, 0] ** 2 - squares)
            variance += 2 * weight**2 * abs(squares**2 - sums[k, c, 2])
            used += squares > 0
        score = products / np.sqrt(variance)
        total += score
        best = max(best, _unskewed(score, used))
    return max(best, _unskewed(total / np.sqrt(len(sums)), used * len(sums)))


@inner
def _unskewed(score: float, freedom: int) -> float:
    """By the signed root of the likelihood ratio."""
    spread = np.sqrt(2 / max(freedom, 1))
    excess = max(score * spread, -0.999)
    return float(
        np.sign(excess) * np.sqrt(2 * abs(excess - np.log1p(excess))) / spread + spread / 3
    )


@inner
def _halve(sums: Array, shape: Array, grid: Array) -> None:
    """Merge neighbouring cells along the ordered axes that have more than three."""
    a, b, c = shape[0], shape[1], shape[2]
    for axis in range(3):
        if grid[axis, ORDERED] and shape[axis] > 3:
            shape[axis] = (shape[axis] + 1) // 2
    for old in range(a * b * c):
        i, j, m = old // (b * c), old // c % b, old % c
        new = (i >> (shape[0] < a)) * shape[1] + (j >> (shape[1] < b))
        new = new * shape[2] + (m >> (shape[2] < c))
        for k in range(len(sums) if new != old else 0):
            for field in range(3):
                sums[k, new, field] += sums[k, old, field]
                sums[k, old, field] = 0


@kernel
def fit_box(ranks: Array, counts: Array, residuals: Array, sides: Array) -> float:
    """Move the (variables, 2) least and greatest ranks of a box, one at a time, to their best.

    Returns the fall in the residuals' sum of squares.
    """
    (d, n), q = ranks.shape, len(residuals)
    gain = 0.0
    for step in range(_SWEEPS * d):
        j, others = step % d, np.ones(n, np.bool_)
        for other in range(d):
            for i in range(n if other != j else 0):
                others[i] &= (sides[other, 0] <= ranks[other, i]) & (
                    ranks[other, i] <= sides[other, 1]
                )
        below = np.zeros((counts[j] + 1, q + 1))  # sums, and the number of rows, below each rank
        for i in range(n):
            if others[i]:
                below[ranks[j, i] + 1, q] += 1
                for k in range(q):
                    below[ranks[j, i] + 1, k] += residuals[k, i]
        for rank in range(counts[j]):
            for k in range(q + 1):
                below[rank + 1, k] += below[rank, k]
        before = gain
        for side in range(2):
            gain = _move_side(below, sides[j], side, n)
        if gain == before and step >= d:
            break
    return gain


@inner
def _move_side(below: Array, sides: Array, side: int, n: int) -> float:
    q, best, low, high = below.shape[1] - 1, -1.0, sides[0], sides[1]
    for rank in range(low, len(below) - 1) if side else range(high + 1):
        first, last = (low, rank) if side else (rank, high)
        rows, squares = below[last + 1, q] - below[first, q], 0.0
        for k in range(q):
            squares += (below[last + 1, k] - below[first, k]) ** 2
        gain = squares * n / max(rows * (n - rows), n)
        if gain > best:
            best, sides[side] = gain, rank
    return best


@kernel
def spread_out(points: Array, count: int) -> tuple[Array, Array]:
    """Of (r, n) points, each the farthest from those before it, and that squared distance."""
    r, n = points.shape
    chosen, gaps = np.zeros(count, np.int64), np.zeros(count)
    nearest, distances = np.full(n, np.float32(1e30)), np.empty(n, np.float32)
    for k in range(count):
        for i in range(n):
            distances[i] = 0
        for j in range(r):
            centre = points[j, chosen[k]]
            for i in range(n):
                distances[i] += (points[j, i] - centre) ** 2
        for i in range(n):
            nearest[i] = min(nearest[i], distances[i])
            if nearest[i] > gaps[k] and k + 1 < count:
                gaps[k], chosen[k + 1] = nearest[i], i
    return chosen, gaps
