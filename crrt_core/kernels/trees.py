"""Bin columns for a forest, and predict with the trees that it grew."""

import numpy as np

from crrt_core.kernels.compiling import inner, kernel
from crrt_core.kernels.forest import FEATURE, LEFT, N_BINS, THRESHOLD
from crrt_core.protocols import Array

FAST_MATH = False  # since one forest's residuals can be another's targets
_ABOVE_ALL = np.finfo(np.float64).max


@kernel
def bin_edges(ordered: Array) -> Array:
    """Up to 63 cuts for each sorted column: between all its values, or else near its quantiles."""
    m, n = ordered.shape
    edges = np.full((m, N_BINS), _ABOVE_ALL)
    for j in range(m):
        column, gaps_left = ordered[j], 0
        for i in range(1, n):
            gaps_left += column[i] > column[i - 1]
        cuts = start = 0
        for i in range(1, n):
            if column[i] > column[i - 1]:
                bins_left = N_BINS - cuts
                if gaps_left < bins_left or (i - start + 0.5) * bins_left >= n - start:
                    edges[j, cuts] = column[i - 1] + (column[i] - column[i - 1]) / 2
                    cuts, start = cuts + 1, i
                    if cuts == N_BINS - 1:
                        break
                gaps_left -= 1
    return edges


@kernel
def to_bins(columns: Array, edges: Array) -> Array:
    """The number of its column's edges that each value exceeds."""
    bins = np.empty(columns.shape, np.uint8)
    for j in range(len(columns)):
        cuts = edges[j]
        for i in range(columns.shape[1]):
            level = 0
            for half in (32, 16, 8, 4, 2, 1):
                level += half * (columns[j, i] > cuts[level + half - 1])
            bins[j, i] = level
    return bins


@kernel
def predict(nodes: Array, means: Array, bins: Array, draws: Array) -> Array:
    """(n, q): the mean of the trees that did not draw a row, or if all did, of the first root."""
    n, q = bins.shape[1], means.shape[2]
    predictions, votes = np.zeros((n, q)), np.zeros(n)
    for tree in range(len(nodes)):
        for row in range(n):
            if draws[tree, row] == 0:
                leaf = _find_leaf_at(nodes[tree], bins, row, -1, 0)[0]
                votes[row] += 1
                for k in range(q):
                    predictions[row, k] += (means[tree, leaf, k] - predictions[row, k]) / votes[row]
    for row in range(n):
        for k in range(0 if votes[row] else q):
            predictions[row, k] = means[0, 0, k]
    return predictions


@kernel
def predict_each_bin(nodes: Array, means: Array, bins: Array, feature: int) -> Array:
    """Predictions (n, N_BINS, q) for each row with one feature set to each of its bins."""
    q = means.shape[2]
    predictions = np.zeros((bins.shape[1], N_BINS, q))
    for tree in range(len(nodes)):
        for row in range(len(predictions)):
            level = 0
            while level < N_BINS:
                leaf, last = _find_leaf_at(nodes[tree], bins, row, feature, level)
                for k in range(q):
                    share = means[tree, leaf, k] / len(nodes)
                    for same in range(level, last + 1):
                        predictions[row, same, k] += share
                level = last + 1
    return predictions


@inner
def _find_leaf_at(nodes: Array, bins: Array, row: int, feature: int, level: int) -> tuple[int, int]:
    """The row's leaf with the feature at `level`, and the last level that leads there too."""
    index, last = 0, N_BINS - 1
    while nodes[index, LEFT]:
        split, threshold = nodes[index, FEATURE], nodes[index, THRESHOLD]
        goes_right = (level if split == feature else bins[split, row]) > threshold
        if split == feature and not goes_right:
            last = min(last, threshold)
        index = nodes[index, LEFT] + goes_right
    return index, last
