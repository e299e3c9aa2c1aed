"""Matrix products with a few rows on one side.

BLAS first copies the large side into panels, which for so few rows takes longer than multiplying.
These read it where it lies. The dense ones keep twelve sums or weights in registers.
"""

from crrt_core.kernels.compiling import inner
from crrt_core.protocols import Array

ROWS = 4


@inner
def dots(few: Array, many: Array, out: Array) -> None:
    """out = few @ many.T. A tile that would cross an edge repeats the last row instead."""
    last, end = len(few) - 1, len(many) - 1
    for j in range(0, len(many), 3):
        j1, j2 = min(j + 1, end), min(j + 2, end)
        u, v, w = many[j], many[j1], many[j2]
        for k in range(0, len(few), ROWS):
            k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
            a, b, c, d = few[k], few[k1], few[k2], few[k3]
            au = av = aw = bu = bv = bw = cu = cv = cw = du = dv = dw = out.dtype.type(0)
            for i in range(len(u)):
                au, av, aw = au + a[i] * u[i], av + a[i] * v[i], aw + a[i] * w[i]
                bu, bv, bw = bu + b[i] * u[i], bv + b[i] * v[i], bw + b[i] * w[i]
                cu, cv, cw = cu + c[i] * u[i], cv + c[i] * v[i], cw + c[i] * w[i]
                du, dv, dw = du + d[i] * u[i], dv + d[i] * v[i], dw + d[i] * w[i]
            out[k, j], out[k, j1], out[k, j2] = au, av, aw
            out[k1, j], out[k1, j1], out[k1, j2] = bu, bv, bw
            out[k2, j], out[k2, j1], out[k2, j2] = cu, cv, cw
            out[k3, j], out[k3, j1], out[k3, j2] = du, dv, dw


@inner
def combinations(weights: Array, rows: Array, out: Array) -> None:
    """out = weights.T @ rows[: len(weights)], where `out` has `ROWS` rows."""
    a, b, c, d = out[0], out[1], out[2], out[3]
    for i in range(len(a)):
        a[i] = b[i] = c[i] = d[i] = 0
    last = len(weights) - 1
    for k in range(0, len(weights), 3):
        k1, k2 = min(k + 1, last), min(k + 2, last)
        u, v, w = rows[k], rows[k1], rows[k2]
        au, bu, cu, du = _four(weights[k], True)
        av, bv, cv, dv = _four(weights[k1], k1 > k)
        aw, bw, cw, dw = _four(weights[k2], k2 > k1)
        for i in range(len(a)):
            x, y, z = u[i], v[i], w[i]
            a[i] += au * x + av * y + aw * z
            b[i] += bu * x + bv * y + bw * z
            c[i] += cu * x + cv * y + cw * z
            d[i] += du * x + dv * y + dw * z


@inner
def _four(weights: Array, counts: bool) -> tuple[float, float, float, float]:
    return counts * weights[0], counts * weights[1], counts * weights[2], counts * weights[3]


@inner
def sparse_combinations(weights: Array, rows: Array, out: Array) -> None:
    """out = weights @ rows, where most weights are zero."""
    for k in range(len(out)):
        total = out[k]
        for i in range(len(total)):
            total[i] = 0
        for j in range(len(rows)):
            if weights[k, j] != 0:
                weight, row = weights[k, j], rows[j]
                for i in range(len(total)):
                    total[i] += weight * row[i]
