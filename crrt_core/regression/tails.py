"""How far to draw in the tails of noise, after Huber (1964)."""

import numpy as np

from crrt_core.protocols import Array

_SHARES = np.array([0.03, 0.1, 0.25, 0.5])
_WORTHWHILE = 1.1  # times the information
_FEWEST_ROWS = 50


def limit(noise: Array, share: float = 0.0) -> float:
    """The size that this share of the noise exceeds. For a share of 0, only wild values do."""
    n = len(noise)
    beyond = int(share * n) or max(2, n // 100)
    if n <= 5 * beyond and not share:
        return np.inf
    size = float(np.partition(np.abs(noise), -beyond - 1)[-beyond - 1])
    return size if share else 2 * size


def without_wild_values(values: Array) -> Array:
    """Among the values that differ from the median, so that a rare event is not taken for wild."""
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    reach = limit(values[values != middle] - middle)
    return np.asarray(np.clip(values, middle - reach, middle + reach))


def best_share(noise: Array, most: float = 1.0) -> float:
    """The share to clip that leaves the most information about a shift, if it is clearly more."""
    n = len(noise)
    if n < _FEWEST_ROWS:
        return 0.0
    sizes = np.sort(np.abs(noise))
    limits = np.r_[limit(noise), sizes[((1 - _SHARES) * n).astype(int)]][:, None]
    slopes, squares = (sizes <= limits).mean(axis=1), (np.minimum(sizes, limits) ** 2).mean(axis=1)
    information = slopes**2 / np.maximum(squares, 1e-300)
    information[0] *= _WORTHWHILE + 2 / np.sqrt(n)
    information[1:] *= most >= _SHARES
    return float(np.r_[0, _SHARES][information.argmax()])
