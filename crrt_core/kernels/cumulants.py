"""Cumulants of sums whose terms each take one of a few values."""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.protocols import Array

FAST_MATH = False  # a tilt may overflow
_BLOCK = 256
_SMALL = 1e-100
_LEAST = float(np.finfo(float).tiny)


@kernel
def row_cumulants(values: Array, chances: Array, out: Array) -> None:
    """From the second on, in each row, of (k, n) values with mean 0."""
    highest = len(out) + 1
    moments, found = np.empty((highest + 1, _BLOCK)), np.empty((highest + 1, _BLOCK))
    power = np.empty(_BLOCK)
    for start in range(0, values.shape[1], _BLOCK):
        size = min(_BLOCK, values.shape[1] - start)
        moments.fill(0)
        for atom in range(len(values)):
            value, chance = values[atom, start:], chances[atom, start:]
            for i in range(size):
                power[i] = chance[i] * value[i]
            for r in range(2, highest + 1):
                for i in range(size):
                    power[i] *= value[i]
                    moments[r, i] += power[i]
        for r in range(2, highest + 1):
            ways, row = 1.0, out[r - 2][start:]
            for i in range(size):
                found[r, i] = moments[r, i]
            for s in range(2, r - 1):
                ways *= (r - s + 1) / (s - 1)
                for i in range(size):
                    found[r, i] -= ways * found[s, i] * moments[r - s, i]
            for i in range(size):
                row[i] = found[r, i]


@kernel
def tilted_sums(
    values: Array, chances: Array, atoms: Array, weights: Array, rows: Array, ys: Array, t: Array
) -> Array:
    """K, K' and K'' of each sum at its t, as the rows of an array.

    Sum m has `weights[ys[m]]`, and the values from `atoms[m, 0]` up to `atoms[m, 1]`. `rows` lists
    the rows to sum over, for each y or once for all.
    """
    found, tilted = np.zeros((3, len(t))), np.empty(len(values))
    for m in range(len(t)):
        own, y, product = range(atoms[m, 0], atoms[m, 1]), ys[m], 1.0
        for i in rows[y % len(rows)]:
            weight, top, total, mean, variance = weights[y, i], -np.inf, 0.0, 0.0, 0.0
            for k in own:
                top = max(top, t[m] * weight * values[k, i])
            for k in own:
                drop = t[m] * weight * values[k, i] - top
                tilted[k] = max(chances[k, i], _LEAST) * (np.exp(drop) if drop else 1)
                total, mean = total + tilted[k], mean + tilted[k] * values[k, i]
            mean /= total
            for k in own:
                variance += tilted[k] * (values[k, i] - mean) ** 2
            if min(product, total) < _SMALL:  # one logarithm serves many rows
                top, product = top + np.log(product) + np.log(total), 1.0
            else:
                product *= total
            found[0, m] += top
            found[1, m] += weight * mean
            found[2, m] += weight**2 * variance / total
        found[0, m] += np.log(product)
    return found
