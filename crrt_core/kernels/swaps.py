"""The pairwise sampler of the conditional permutation test (Berrett, Wang, Barber and Samworth).

A step pairs the rows at random, and swaps the values in each pair with probability r / (1 + r),
where r is the likelihood of the swapped pair over that of the pair as it is. Every step is
reversible with respect to the law of x given its order statistics.

An arrangement gives each row the index of its value. The log density of value v in row i is
`table[i, v]`, or, for a normal law, `table[i, 0] * values[v] + table[i, 1] * values[v]²` plus a
term in i alone.
"""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.random import below, uniform
from crrt_core.kernels.vectors import exp
from crrt_core.protocols import Array


@kernel
def walk(
    start: Array,
    table: Array,
    values: Array,
    is_normal: bool,
    steps: int,
    count: int,
    stream: Array,
) -> Array:
    """Take `count` separate walks, each from `start`, and return where they end."""
    n = len(start)
    ends, rows = np.empty((count, n), np.uint32), np.arange(n).astype(np.uint32)
    odds = np.empty(n // 2)
    for held in ends:
        for i in range(n):
            held[i] = start[i]
        for _ in range(steps):
            _pair_up(rows, stream)
            for pair in range(n // 2):
                i, j = rows[2 * pair], rows[2 * pair + 1]
                odds[pair] = _log_ratio(table, values, is_normal, i, j, held[i], held[j])
            for pair in range(n // 2):
                odds[pair] = exp(odds[pair])
            for pair in range(n // 2):
                i, j = rows[2 * pair], rows[2 * pair + 1]
                swaps = uniform(stream) * (1 + odds[pair]) < odds[pair]
                difference = (held[i] ^ held[j]) * swaps  # a branch here is a coin toss
                held[i] ^= difference
                held[j] ^= difference
    return ends


@inner
def _pair_up(rows: Array, stream: Array) -> None:
    """Make rows 2k and 2k + 1 a uniformly random pairing. If one is left over, it is the last."""
    n = len(rows)
    if n % 2:
        other = below(stream, n)
        rows[n - 1], rows[other] = rows[other], rows[n - 1]
    for partner in range(1, n - n % 2, 2):
        other = np.uint64(partner) + below(stream, n - n % 2 - partner)
        rows[partner], rows[other] = rows[other], rows[partner]


@inner
def _log_ratio(
    table: Array, values: Array, is_normal: bool, i: int, j: int, at_i: int, at_j: int
) -> float:
    if is_normal:
        a, b = values[at_i], values[at_j]
        return float((b - a) * (table[i, 0] - table[j, 0] + (a + b) * (table[i, 1] - table[j, 1])))
    return float((table[i, at_j] - table[i, at_i]) + (table[j, at_i] - table[j, at_j]))
