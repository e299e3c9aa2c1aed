"""Whether a link of x and y within clusters rests on trends that each cluster has of its own.

An effect links the clusters' slopes in a column as it links the rest of their rows. Shared trends
link the slopes alone. Comparing the two (Hausman, 1978) finds trends too faint to be fitted. It is
not blind to the sign, so it only ever leads to a note.
"""

import numpy as np
from scipy.special import ndtri

from crrt_core.protocols import Array
from crrt_core.regression.projection import Projection

_BY_CHANCE = 0.05
_ROUNDING = 1e-4  # of x's sum of squares


def rival_trend(x: Array, y: Array, columns: dict[str, Array], clusters: Array, axes: Array) -> str:
    """The name of such a column, if any. (k, n) x and (q, n) y have lost levels and `axes`."""

    def sums(values: Array) -> Array:
        return np.bincount(clusters, values)

    def line_in(column: Array) -> Array:
        line = column - (sums(column) / np.bincount(clusters))[clusters]
        return np.asarray(line / np.sqrt(sums(line**2) + 1e-300)[clusters])

    def outlasts(line: Array) -> bool:
        """The axes are fitted again, since curves that imitated the slopes now link x and y."""
        rest = np.array([each - line * sums(line * each)[clusters] for each in (x, y, *axes)])
        of_x, of_y = Projection(rest[2:].T).residuals(rest[:2])
        return bool(_score(sums(of_x * of_y)) >= -ndtri(_BY_CHANCE / 2))

    x, y = max(((a, b) for a in x for b in y), key=lambda ab: abs(_score(sums(ab[0] * ab[1]))))
    y = y * np.sign(x @ y)
    products, squares, scores = sums(x * y), sums(x * x), {}
    for name, column in columns.items():
        of_x, of_y = (sums(line_in(column) * each) for each in (x, y))
        links, sizes = np.array([of_x * of_y, products]), np.array([of_x**2, squares])
        links[1], sizes[1] = links[1] - links[0], sizes[1] - sizes[0]  # the slopes, and the rest
        totals = sizes.sum(axis=1, keepdims=True)
        if totals.min() > _ROUNDING * totals.sum():
            excess = (links - sizes * products.sum() / squares.sum()) / totals
            scores[name] = _score(excess[0] - excess[1])
    clear = [name for name in scores if scores[name] > -ndtri(_BY_CHANCE / len(columns))]
    clear.sort(key=lambda name: -scores[name])
    return next((name for name in clear if not outlasts(line_in(columns[name]))), "")


def _score(by_cluster: Array) -> float:
    return float(by_cluster.sum() / (np.linalg.norm(by_cluster) or 1))
