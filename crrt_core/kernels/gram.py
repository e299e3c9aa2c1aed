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
from crrt_core.kernels.room import Room
from crrt_core.kernels.vectors import dot
from crrt_core.protocols import Array

_ROWS_AT_ONCE = 16  # which share one pass over the columns
_ROWS_FOR_BLAS = 32  # from which on it beats `dots`


class Gram(NamedTuple):
    blocks: Array  # (F, p, rows per fold): the standardised columns
    sizes: Array  # (F + 1,): rows in each training set
    means: Array  # (F + 1, p): of the columns in each training set
    shared: Array  # (F + 1, s, s): within each fold, then their total
    products: Array  # these three are the room's
    slot: Array
    filled: Array


def shared_products(blocks: Array) -> Array:
    """The products among all the columns of `blocks`, for fits that will add more columns."""
    folds, s, _ = blocks.shape
    shared = np.empty((folds + 1, s, s))
    np.matmul(blocks, blocks.transpose(0, 2, 1), out=shared[:folds])
    shared[:folds].sum(axis=0, out=shared[folds])
    return shared


@routine
def new_gram(blocks: Array, shared: Array, room: Room, edges: Array) -> Gram:
    (folds, p, height), s = blocks.shape, shared.shape[1]
    sizes = np.full(folds + 1, float(edges[folds]))
    means = np.zeros((folds + 1, p))
    for fold in range(folds):
        sizes[fold] = max(sizes[fold] - (edges[fold + 1] - edges[fold]), 1.0)
        np.dot(blocks[fold], np.full(height, -1 / sizes[fold]), means[fold])
    gram = Gram(blocks, sizes, means, shared, room.products, room.slot, room.filled)
    if s:
        for j in range(p):
            gram.slot[j] = max(j - s, 0)
        for fold in range(folds if s < p else 0):
            if p - s < _ROWS_FOR_BLAS:
                _multiply(gram, fold, blocks[fold, s:], 0, 0)
            else:
                np.dot(blocks[fold, s:], blocks[fold].T, gram.products[fold])
                _add_to_total(gram, fold, 0, p - s, 0)
    elif room.fixed < len(room.slot):
        _renew(gram, room.fixed)
    return gram


@routine
def _renew(gram: Gram, fixed: int) -> None:
    """Forget the rows of the columns that have changed, and redo their entries in the others."""
    owners, used = np.zeros(gram.products.shape[1], np.int64), 0
    for j in range(len(gram.slot)):
        if j >= fixed:
            gram.slot[j] = -1
        elif gram.slot[j] >= 0:
            owners[gram.slot[j]], used = j, max(used, gram.slot[j] + 1)
    for start in range(0, used, _ROWS_AT_ONCE):
        _fill(gram, owners[start : min(start + _ROWS_AT_ONCE, used)], start, fixed)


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
    slots = gram.products.shape[1]
    start = gram.filled[0] % slots  # once they are full, the oldest give way
    stop = gram.filled[0] = min(start + _ROWS_AT_ONCE, slots)
    for j in range(len(gram.slot)):
        if start <= gram.slot[j] < stop:
            gram.slot[j] = -1
    owners = np.empty(stop - start, np.int64)
    for k in range(len(owners)):
        owners[k] = _likeliest_unknown(gram.slot, correlations) if k else needed
        gram.slot[owners[k]] = start + k
    _fill(gram, owners, start, 0)


@routine
def _fill(gram: Gram, owners: Array, start: int, first: int) -> None:
    """Fill the slots from `start` with these columns' products with those from `first` on."""
    folds, _, height = gram.blocks.shape
    columns = np.empty((len(owners), height))
    for fold in range(folds):
        for k in range(len(owners)):
            source, target = gram.blocks[fold, owners[k]], columns[k]
            for i in range(height):
                target[i] = source[i]
        _multiply(gram, fold, columns, start, first)


@inner
def _multiply(gram: Gram, fold: int, columns: Array, start: int, first: int) -> None:
    stop = start + len(columns)
    dots(columns, gram.blocks[fold, first:], gram.products[fold, start:stop, first:])
    _add_to_total(gram, fold, start, stop, first)


@inner
def _add_to_total(gram: Gram, fold: int, start: int, stop: int, first: int) -> None:
    for slot in range(start, stop):
        row, total = gram.products[fold, slot, first:], gram.products[-1, slot, first:]
        for k in range(len(row)):
            total[k] = row[k] + (total[k] if fold else 0.0)


@inner
def _likeliest_unknown(slot: Array, correlations: Array) -> int:
    best, largest = 0, -1.0
    for j in range(len(slot)):
        size = abs(correlations[j]) if slot[j] < 0 else -1.0
        if size > largest:
            best, largest = j, size
    return best
