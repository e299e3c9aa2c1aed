"""Forward selection by least squares, stopped by the risk inflation criterion."""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array

_PATIENCE = 4
_MOST_STEPS = 80
_EXPLAINED = 1e-9


@dataclass(frozen=True)
class Steps:
    chosen: list[int]
    basis: Array
    """Orthonormal rows: those it began with, then one for each chosen candidate."""
    promise: Array
    """The fall in the sum of squares that each candidate gave, or would give next."""


def step_forward(candidates: Array, target: Array, start: Array) -> Steps:
    """Add to the (k, n) basis `start` from (m, n) candidates.

    A step must explain more than the best of m unrelated columns would, about 2 log m times the
    noise variance (Foster and George, 1994). So few steps fit noise, and the residuals keep it.
    """
    (m, n), k = candidates.shape, len(start)
    most = min(_MOST_STEPS, m, (n - k) // 4)
    basis = np.vstack([start, np.empty((most, n))])
    residual = target - (start @ target) @ start
    lengths = np.einsum("ij,ij->i", candidates, candidates)
    left = lengths - np.square(candidates @ start.T).sum(axis=1)
    products, squares = candidates @ residual, residual @ residual
    floors, exact = _EXPLAINED * lengths, _EXPLAINED**2 * (target @ target)
    chosen: list[int] = []
    gains, evidence = [], [0.0]
    while True:
        promise = np.divide(products**2, left, out=np.zeros(m), where=left > floors)
        count, best = len(chosen), int(np.argmax(evidence))
        if count == most or count - best >= _PATIENCE or promise.max() <= exact:
            break
        j = int(promise.argmax())
        row, earlier = candidates[j], basis[: k + count]
        for _ in range(2):  # a second pass removes the rounding error of the first
            row = row - (earlier @ row) @ earlier
        row = basis[k + count] = row / np.sqrt(row @ row)
        overlaps, step = candidates @ row, row @ residual
        residual -= step * row
        products -= step * overlaps
        left -= overlaps**2
        before, squares = squares, max(residual @ residual, exact)
        chosen.append(j)
        gains.append(step**2)
        evidence.append(
            evidence[-1] + (n - k - count) * np.log(before / squares) - 2 * np.log(2 * m)
        )
    promise[chosen] = gains
    return Steps(chosen[:best], basis[: k + best], promise)
