"""Passes over the rows of a generalised linear model, in blocks that stay in the cache."""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.vectors import dot, exp
from crrt_core.protocols import Array

IDENTITY, LOGIT, LOG = range(3)
_BLOCK = 512  # few enough that a product of chances above a half cannot underflow
_LOWEST = -40.0  # on the scale of a link


@kernel
def means(terms: Array, used: Array, coefficients: Array, link: int) -> Array:
    """The fitted mean of each row, from the `used` terms."""
    found = np.empty(terms.shape[1])
    for start in range(0, len(found), _BLOCK):
        block = found[start : start + _BLOCK]
        _combine(terms, used, coefficients, start, block)
        _unlink(block, link)
    return found


@kernel
def expansion(
    terms: Array, coefficients: Array, link: int, target: Array
) -> tuple[float, Array, Array]:
    """Minus the log likelihood of a logit or log link, minus its gradient, and its Hessian."""
    count, loss = len(terms), 0.0
    every, pull, hessian = np.arange(count), np.zeros(count), np.zeros((count, count))
    values, roots = np.empty(_BLOCK), np.empty(_BLOCK)
    rooted, part = np.empty((count, _BLOCK)), np.empty((count, count))
    for start in range(0, len(target), _BLOCK):
        y = target[start : start + _BLOCK]
        block = values[: len(y)]
        _combine(terms, every, coefficients, start, block)
        loss += _loss(block, link, y)
        for i in range(len(y)):
            roots[i] = np.sqrt(block[i] * (1 - block[i]) if link == LOGIT else block[i])
            block[i] = y[i] - block[i]
        for k in range(count):
            term, row = terms[k, start : start + _BLOCK], rooted[k]
            pull[k] += dot(term, block)
            for i in range(len(y)):
                row[i] = term[i] * roots[i]
            for i in range(len(y), _BLOCK):
                row[i] = 0
        np.dot(rooted, rooted.T, part)
        for k in range(count):
            for j in range(count):
                hessian[k, j] += part[k, j]
    return loss, pull, hessian


@kernel
def squared_scores(terms: Array, fitted: Array, link: int, target: Array, rows: Array) -> Array:
    """How much each term is called for by the residuals in the rows of a mask."""
    sums, variances = np.zeros(len(terms)), np.zeros(len(terms))
    residuals, noises = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(target), _BLOCK):
        y, mean, counts = target[start : start + _BLOCK], fitted[start:], rows[start:]
        for i in range(len(y)):
            residuals[i] = counts[i] * (y[i] - mean[i])
            # Judged by its own few rows, a rare event could never show a need.
            noises[i] = counts[i] * mean[i] * (1 - mean[i]) if link == LOGIT else residuals[i] ** 2
        for k in range(len(terms)):
            term, total, variance = terms[k, start:], 0.0, 0.0
            for i in range(len(y)):
                total += term[i] * residuals[i]
                variance += term[i] ** 2 * noises[i]
            sums[k], variances[k] = sums[k] + total, variances[k] + variance
    for k in range(len(terms)):
        sums[k] = sums[k] ** 2 / (variances[k] + 1e-300)
    return sums


@inner
def _combine(terms: Array, used: Array, coefficients: Array, start: int, out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0
    for k in range(len(used)):
        term, coefficient = terms[used[k], start : start + len(out)], coefficients[k]
        for i in range(len(out)):
            out[i] += coefficient * term[i]


@inner
def _unlink(values: Array, link: int) -> None:
    if link != IDENTITY:
        for i in range(len(values)):
            values[i] = exp(max(values[i], _LOWEST) / 2) ** 2  # which reaches twice as far
    if link == LOGIT:
        for i in range(len(values)):
            values[i] = min(values[i] / (1 + values[i]), 1)


@inner
def _loss(values: Array, link: int, target: Array) -> float:
    """It turns the linear `values` into means."""
    loss, likelier = 0.0, 1.0
    for i in range(len(values)):
        loss += (max(values[i], 0) if link == LOGIT else 0) - target[i] * values[i]
    _unlink(values, link)
    if link == LOG:
        for i in range(len(values)):
            loss += values[i]
        return loss
    for i in range(len(values)):
        likelier *= max(values[i], 1 - values[i])
    return float(loss - np.log(likelier))
