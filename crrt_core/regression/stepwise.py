"""Forward selection by least squares, stopped by the risk inflation criterion."""

import numpy as np

from crrt_core.protocols import Array

_PATIENCE = 4
_MOST_STEPS = 80
_EXPLAINED = 1e-9


def step_forward(candidates: Array, target: Array) -> tuple[list[int], Array]:
    """Those of (m, n) candidates that matter, and an orthonormal basis of them and the mean.

    A step must explain more than the best of m unrelated columns would, about 2 log m times the
    noise variance (Foster and George, 1994). So few steps fit noise, and the residuals keep it.
    """
    m, n = candidates.shape
    most = min(_MOST_STEPS, m, (n - 1) // 4)
    basis = np.full((1 + most, n), n**-0.5)
    residual = target - target.mean()
    lengths = np.einsum("ij,ij->i", candidates, candidates)
    left = lengths - np.square(candidates @ basis[0])
    products, squares = candidates @ residual, residual @ residual
    floors, exact = _EXPLAINED * lengths, _EXPLAINED**2 * (target @ target)
    chosen: list[int] = []
    evidence = [0.0]
    while True:
        gains = np.divide(products**2, left, out=np.zeros(m), where=left > floors)
        count, best = len(chosen), int(np.argmax(evidence))
        if count == most or count - best >= _PATIENCE or gains.max() <= exact:
            return chosen[:best], basis[: 1 + best]
        chosen.append(int(gains.argmax()))
        row, earlier = candidates[chosen[-1]], basis[: 1 + count]
        for _ in range(2):  # a second pass removes the rounding error of the first
            row = row - (earlier @ row) @ earlier
        row = basis[1 + count] = row / np.sqrt(row @ row)
        overlaps, step = candidates @ row, row @ residual
        # Where a rare column meets a rare target, one row would otherwise pass for a finding.
        doubt = np.clip(n * np.square(row) @ np.square(residual) / (3 * squares), 1, None)
        residual -= step * row
        products -= step * overlaps
        left -= overlaps**2
        before, squares = squares, max(residual @ residual, exact)
        gain = (n - 1 - count) * np.log(before / squares) / doubt
        evidence.append(evidence[-1] + gain - 2 * np.log(2 * m))
