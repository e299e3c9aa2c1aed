"""A law as a few values in each row and their log chances, from which its cumulants follow.

A continuous law becomes the nodes of a quadrature. The values lie along the first axis.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr

from crrt_core.protocols import Array

NEGLECTED = 1e-32
"""More than the chance, in one row, of the values that an unbounded law loses here."""

_SCORES = np.arange(-96, 97) / 8  # the trapezoid rule in normal scores converges very quickly
_NEGLIGIBLE = -85.0
_MOST_VALUES = 2**24
_EXPONENTIAL = 1.45  # an exponential tail grows 1.4 times as much from score 9 to 12 as from 6


def of_histogram(chances: Array, quantiles: Array) -> tuple[Array, Array]:
    """Three Gauss-Legendre nodes between each pair of quantiles, as (k, 1) arrays."""
    nodes, shares = np.polynomial.legendre.leggauss(3)
    values = quantiles[:-1] + np.outer((nodes + 1) / 2, np.diff(quantiles))
    return values.reshape(-1, 1), np.log(np.outer(shares / 2, np.diff(chances))).reshape(-1, 1)


def of_counts(log_mass: Callable[[Array], Array], centres: Array) -> tuple[Array, Array] | None:
    """The values at whole steps from `centres`, as far as any matters. None if too many do."""
    reach = np.ones(2, int)
    while (is_near := log_mass(centres + np.c_[[-reach[0], reach[1]]]).max(1) > _NEGLIGIBLE).any():
        reach += is_near * (1 + reach // 4)
        if reach.sum() * len(centres) > _MOST_VALUES:
            return None
    values = centres + np.arange(1 - reach[0], reach[1])[:, None]
    logs = log_mass(values)
    # A law with a gap in its support may have more beyond it.
    return (values, logs) if np.abs(logsumexp(logs, axis=0)).max() < 1e-9 else None


def of_quantiles(distribution: Any) -> tuple[Array, Array] | None:
    """None if a tail is heavier than an exponential's, or if SciPy cannot follow it that far."""
    chances = ndtr(-np.abs(_SCORES))[:, None]
    with warnings.catch_warnings(action="ignore"):
        lower, upper = chances[_SCORES < 0], chances[_SCORES >= 0]
        values = np.vstack([distribution.ppf(lower), distribution.isf(upper)])
    if not np.isfinite(values).all():
        return None
    for far, middle, near in (values[[0, 24, 48]], values[[-1, -25, -49]]):
        if (abs(far - middle) > _EXPONENTIAL * abs(middle - near) + 1e-9 * np.ptp(values, 0)).any():
            return None
    logs = -(_SCORES[:, None] ** 2) / 2
    return values, logs - logsumexp(logs)
