"""Rows of the covariance matrix of every training set, computed when a lasso path first asks.

Path f < F trains without fold f, and path F on all rows. Products within each fold are computed
once, and a training set's are the total minus its held-out fold's. A path needs only the rows of
the columns that enter it, so the cost is linear in the number of columns, however many there are.

Fits that begin with the same s columns can share the products among those. Each then computes the
rows of its other columns at once, and these complete the shared rows by symmetry.
"""

from typing import NamedTuple

import numpy as np

from crrt_core.kernels.compiling import inner, routine
from crrt_core.kernels.products import dots
from crrt_core.kernels.vectors import dot
from crrt_core.protocols import Array

_ROWS_AT_ONCE = 16  # which share one pass over the columns
_ROWS_FOR_BLAS = 32  # from which on it beats `dots`
MOST_ROWS = 1024


class Gram(NamedTuple):
    blocks: Array  # (F, p, rows per fold): the standardised columns
    sizes: Array  # (F + 1,): rows in each training set
    means: Array  # (F + 1, p): of the columns in each training set
    shared: Array  # (F + 1, s, s): within each fold, then their total
    products: Array  # (F + 1, slots, p): likewise
    slot: Array  # (p,): where a column's products are, or -1 if they are unknown
    filled: Array  # (1,): the slot after the one that was written last


def shared_products(blocks: Array) -> Array:
    """The products among all the columns of `blocks`, for fits that will add more columns."""
    folds, s, _ = blocks.shape
    shared = np.empty((folds + 1, s, s))
    np.matmul(blocks, blocks.transpose(0, 2, 1), out=shared[:folds])
    shared[:folds].sum(axis=0, out=shared[folds])
    return shared


def shape_of_products(blocks: Array, shared: Array) -> tuple[int, int, int]:
    (folds, p, _), s = blocks.shape, shared.shape[1]
    return folds + 1, p - s if s else min(p, MOST_ROWS), p


@routine
def new_gram(blocks: Array, shared: Array, products: Array, edges: Array) -> Gram:
    (folds, p, height), s = blocks.shape, shared.shape[1]
    sizes = np.full(folds + 1, float(edges[folds]))
    means = np.zeros((folds + 1, p))
    for fold in range(folds):
        sizes[fold] = max(sizes[fold] - (edges[fold + 1] - edges[fold]), 1.0)
        np.dot(blocks[fold], np.full(height, -1 / sizes[fold]), means[fold])
    gram = Gram(blocks, sizes, means, shared, products, np.full(p, -1), np.zeros(1, np.int64))
    if s:
        for j in range(p):
            gram.slot[j] = max(j - s, 0)
        for fold in range(folds if s < p else 0):
            _multiply(gram, fold, blocks[fold, s:], 0)
    return gram


@routine
def covariances(gram: Gram, y: Array) -> tuple[Array, Array, Array]:
    """In each training set, the covariances of the columns with a centred y, and the mean of y.

    Also the products of the columns with y in each fold.
    """
    folds, p, height = gram.blocks.shape
    products, y_means = np.empty((folds, p)), np.zeros(folds + 1)
    for fold in range(folds):
        np.dot(gram.blocks[fold], y[fold], products[fold])
        for i in range(height):
            y_means[fold] -= y[fold, i] / gram.sizes[fold]
    result = np.zeros((folds + 1, p))
    for path in range(folds + 1):
        for fold in range(folds):
            share = 0.0 if fold == path else 1 / gram.sizes[path]
            for j in range(p):
                result[path, j] += share * products[fold, j]
        for j in range(p):
            result[path, j] -= gram.means[path, j] * y_means[path]
    return result, y_means, products


@inner
def squared_length(gram: Gram, fold: int, coefficients: Array) -> float:
    """Of a combination of the columns, in one fold. It needs shared products, which are whole."""
    s, total = gram.shared.shape[1], 0.0
    for j in range(len(coefficients)):
        if coefficients[j] != 0:
            row = gram.shared[fold, j] if j < s else gram.products[fold, j - s]
            mirrored = 0.0 if j < s else dot(row[:s], coefficients)
            total += coefficients[j] * (dot(row, coefficients) + mirrored)
    return total


@inner
def read_row(gram: Gram, path: int, j: int, row: Array) -> None:
    """Write the covariances of column j, whose products must be known, into `row`."""
    folds, s, products = len(gram.blocks), gram.shared.shape[1], gram.products
    share, means = 1 / gram.sizes[path], gram.means[path]
    shares = share, (share if path < folds else 0.0), means[j]
    if j < s:
        _combine(gram.shared[folds, j], gram.shared[path, j], means, shares, row[:s])
        _combine(products[folds, :, j], products[path, :, j], means[s:], shares, row[s:])
    else:
        _combine(products[folds, gram.slot[j]], products[path, gram.slot[j]], means, shares, row)


@inner
def _combine(
    total: Array, held_out: Array, means: Array, shares: tuple[float, float, float], row: Array
) -> None:
    for k in range(len(row)):
        row[k] = total[k] * shares[0] - held_out[k] * shares[1] - means[k] * shares[2]


@routine
def compute_rows(gram: Gram, needed: int, correlations: Array) -> None:
    """Compute the products of one column, and of those most likely to be needed next."""
    folds, p, height = gram.blocks.shape
    slots = gram.products.shape[1]
    start = gram.filled[0] % slots  # once they are full, the oldest give way
    stop = gram.filled[0] = min(start + _ROWS_AT_ONCE, slots)
    for j in range(p):
        if start <= gram.slot[j] < stop:
            gram.slot[j] = -1
    chosen = np.empty((folds, stop - start, height))
    for slot in range(start, stop):
        j = needed if slot == start else _likeliest_unknown(gram.slot, correlations)
        gram.slot[j] = slot
        for fold in range(folds):
            source, target = gram.blocks[fold, j], chosen[fold, slot - start]
            for i in range(height):
                target[i] = source[i]
    for fold in range(folds):
        _multiply(gram, fold, chosen[fold], start)


@routine
def _multiply(gram: Gram, fold: int, columns: Array, start: int) -> None:
    """Fill the slots from `start` with the columns' products in a fold, and add to their total."""
    products = gram.products[fold, start : start + len(columns)]
    if len(columns) < _ROWS_FOR_BLAS:
        dots(columns, gram.blocks[fold], products)
    else:
        np.dot(columns, gram.blocks[fold].T, products)
    flat, total = products.reshape(-1), gram.products[-1, start:].reshape(-1)
    for k in range(len(flat)):
        total[k] = flat[k] + (total[k] if fold else 0.0)


@inner
def _likeliest_unknown(slot: Array, correlations: Array) -> int:
    best, largest = 0, -1.0
    for j in range(len(slot)):
        size = abs(correlations[j]) if slot[j] < 0 else -1.0
        if size > largest:
            best, largest = j, size
    return best
