"""Arithmetic that the compiler can inline and vectorise, as it cannot a call into a library."""

import numpy as np

from crrt_core.kernels.compiling import inner
from crrt_core.protocols import Array


@inner
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def first_least(values: Array) -> int:
    """Positive floats are ordered as their bits are, and a minimum of integers vectorises."""
    bits = values.view(np.int64)
    least = bits[0]
    for j in range(len(bits)):
        least = min(least, bits[j])
    first = 0
    while bits[first] != least:
        first += 1
    return first


@inner
def subtract_combination(target: Array, weights: Array, rows: Array) -> None:
    """target -= weights @ rows[: len(weights)], four rows to each pass over the target."""
    whole = len(weights) - len(weights) % 4
    for k in range(0, whole, 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        first, second, third, fourth = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(len(target)):
            target[i] -= a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
    for k in range(whole, len(weights)):
        a, first = weights[k], rows[k]
        for i in range(len(target)):
            target[i] -= a * first[i]


@inner
def exp(x: float) -> float:
    """exp(x) as exp(x / 64)⁶⁴, clipped at ±30. The relative error is below 1e-12 within ±8."""
    t = min(max(x, -30.0), 30.0) / 64
    tail = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t / 40320)))
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * tail)))
    for _ in range(6):
        value *= value
    return value
