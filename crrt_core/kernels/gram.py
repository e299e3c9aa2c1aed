"""Rows of the covariance matrix of every training set, computed when a lasso path first asks.

Path f < F trains without fold f, and path F on all rows. Products within each fold are computed
once, and a training set's are the total minus its held-out fold's. A path needs only the rows of
the columns that enter it, so the cost is linear in the number of columns, however many there are.
"""

from typing import NamedTuple

import numpy as np

from crrt_core.kernels.compiling import inner, routine
from crrt_core.protocols import Array

_ROWS_AT_ONCE = 32  # enough for a matrix product to run at full speed
_MOST_ROWS = 512


class Gram(NamedTuple):
    blocks: Array  # (F, p, rows per fold): the standardised columns
    sizes: Array  # (F + 1,): rows in each training set
    means: Array  # (F + 1, p): of the columns in each training set
    products: Array  # (F + 1, slots, p): within each fold, then their total
    slot: Array  # (p,): where a column's products are, or -1
    filled: Array  # (1,): slots in use


@routine
def new_gram(blocks: Array, edges: Array) -> Gram:
    folds, p, height = blocks.shape
    sizes = np.full(folds + 1, float(edges[folds]))
    means = np.zeros((folds + 1, p))
    for fold in range(folds):
        sizes[fold] = max(sizes[fold] - (edges[fold + 1] - edges[fold]), 1.0)
        np.dot(blocks[fold], np.full(height, -1 / sizes[fold]), means[fold])
    products = np.empty((folds + 1, min(p, _MOST_ROWS), p))
    return Gram(blocks, sizes, means, products, np.full(p, -1), np.zeros(1, np.int64))


@inner
def read_row(gram: Gram, path: int, j: int, row: Array) -> None:
    """Write the covariances of column j, whose products must be known, into `row`."""
    folds = len(gram.blocks)
    total, held_out = gram.products[folds, gram.slot[j]], gram.products[path, gram.slot[j]]
    means, share = gram.means[path], 1 / gram.sizes[path]
    held_out_share, mean = (share if path < folds else 0.0), means[j]
    for k in range(len(row)):
        row[k] = total[k] * share - held_out[k] * held_out_share - means[k] * mean


@routine
def compute_rows(gram: Gram, needed: int, correlations: Array) -> None:
    """Compute the products of one column, and of those most likely to be needed next."""
    folds, p, height = gram.blocks.shape
    if gram.products.shape[1] < min(p, gram.filled[0] + _ROWS_AT_ONCE):
        for j in range(p):
            gram.slot[j] = -1
        gram.filled[0] = 0
    start = gram.filled[0]
    stop = min(start + _ROWS_AT_ONCE, p)
    chosen = np.empty((folds, stop - start, height))
    for slot in range(start, stop):
        j = needed if slot == start else _likeliest_unknown(gram.slot, correlations)
        gram.slot[j] = slot
        for fold in range(folds):
            source, target = gram.blocks[fold, j], chosen[fold, slot - start]
            for i in range(height):
                target[i] = source[i]
    gram.filled[0] = stop
    total = gram.products[folds, start:stop].reshape(-1)
    for fold in range(folds):
        products = gram.products[fold, start:stop]
        np.dot(chosen[fold], gram.blocks[fold].T, products)
        flat = products.reshape(-1)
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
