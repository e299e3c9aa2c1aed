"""Orders of rows and columns that follow from their values, and not from how they were listed.

The search and the offset's trees pick both by their places.
"""

from collections.abc import Iterable

import numpy as np

from crrt_core.protocols import Array

_SEED = 0xD1B54A32D192ED03
_TELLING = 200  # rows, which tell two columns apart
_STEPS = 2.0**36  # in a column's range: whole numbers add up alike in any order


def row_order(z: Array, *others: Array) -> Array:
    """As good as random, and the same whatever the units and the order of z's columns.

    `others` have n rows too, and part the rows that z ties.
    """
    shares = z - z.min(axis=0)
    shares /= np.maximum(shares.max(axis=0), np.finfo(float).tiny)
    shares *= _STEPS * np.exp(shares.mean(axis=0)).astype(np.float32)
    keys = np.rint(shares, out=shares).sum(axis=1)
    shuffle = np.random.default_rng(_SEED).permutation(len(z))
    return np.asarray(np.lexsort(np.column_stack([*others, keys]).T)[shuffle])


def column_order(ranks: Iterable[Array]) -> list[int]:
    """Of columns whose rows are in `row_order`."""
    starts = [each[:_TELLING].tolist() for each in ranks]
    return sorted(range(len(starts)), key=starts.__getitem__)
