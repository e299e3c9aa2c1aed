"""The small matrix products, against NumPy's, at sizes that leave every kind of partial tile."""

from itertools import product

import numba
import numpy as np

from crrt_core.kernels.products import ROWS, combinations, dots, sparse_combinations


@numba.njit
def call(part, first, second, out):
    part(first, second, out)


def apply(part, first, second, shape):
    """Only compiled code can call a part of a kernel."""
    call(part, first, second, out := np.full(shape, np.nan))
    return out


def test_dots():
    rng = np.random.default_rng(0)
    for m, p, n in product(range(1, 10), range(1, 8), (1, 7, 80)):
        few, many = rng.normal(size=(m, n)), rng.normal(size=(p, n))
        np.testing.assert_allclose(apply(dots, few, many, (m, p)), few @ many.T, atol=1e-12)


def test_combinations_read_no_row_beyond_the_weights():
    rng = np.random.default_rng(0)
    for used, p in product(range(8), (1, 7, 80)):
        weights, rows = rng.normal(size=(used, ROWS)), rng.normal(size=(10, p))
        rows[used:] = np.nan
        found = apply(combinations, weights, rows, (ROWS, p))
        np.testing.assert_allclose(found, weights.T @ rows[:used], atol=1e-12)


def test_sparse_combinations():
    rng = np.random.default_rng(0)
    weights, rows = rng.poisson(0.2, (5, 30)) * rng.normal(size=30), rng.normal(size=(30, 11))
    found = apply(sparse_combinations, weights, rows, (5, 11))
    np.testing.assert_allclose(found, weights @ rows, atol=1e-12)
