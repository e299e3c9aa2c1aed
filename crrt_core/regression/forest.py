"""The random forest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.kernels import trees
from crrt_core.kernels.forest import (
    MOST_ROWS,
    Trees,
    Workspace,
    grow_forest,
    new_trees,
    new_workspace,
)
from crrt_core.kernels.random import new_stream
from crrt_core.options import check_count
from crrt_core.protocols import Array
from crrt_core.regression.targets import Targets, has_classes, is_labels


@dataclass(frozen=True, kw_only=True)
class RandomForest:
    n_trees: int = 100
    classify: bool | None = None

    def __post_init__(self) -> None:
        check_count("n_trees", self.n_trees)

    def regress(self, design: Array, y: Array, rng: Generator) -> "ForestFit":
        targets, (bins, edges) = self._targets(y), bin_columns(design.T)
        importances, grown = grow(bins, targets, self.n_trees, rng, keep=True)
        out_of_bag = trees.predict(grown.nodes, grown.means, bins, grown.draws)
        return ForestFit(targets, edges, importances, out_of_bag, grown.nodes, grown.means)

    def _targets(self, y: Array) -> Targets:
        if len(y) > MOST_ROWS:
            raise ValueError(f"The forest takes at most {MOST_ROWS:,} rows. Use 'lasso'.")
        if self.classify and y.ndim > 1:
            raise ValueError("classify=True needs y to be a single column.")
        wanted = has_classes(y) if self.classify is None else self.classify
        return Targets.of(y, as_classes=wanted or is_labels(y))


def grow(
    bins: Array, targets: Targets, n_trees: int, rng: Generator, keep: bool
) -> tuple[Array, Trees]:
    """Each column's share of the gain, and all the trees or only the last."""
    values = weighted(targets)
    grown = new_trees(n_trees if keep else 1, *values.shape)
    gains = grow_forest(bins, values, int(n_trees), grown, workspace(len(bins), targets, rng))
    return gains / (gains.sum() or 1.0), grown


def weighted(targets: Targets) -> Array:
    return np.ascontiguousarray(targets.distinct * targets.weights)


def workspace(p: int, targets: Targets, rng: Generator) -> Workspace:
    candidates, leaf_size = (p // 3, 5) if targets.classes is None else (int(np.sqrt(p)), 1)
    n, q = targets.distinct.shape
    return new_workspace(n, p, q, max(candidates, 1), leaf_size, new_stream(rng))


@dataclass(frozen=True)
class ForestFit:
    targets: Targets
    edges: Array
    importances: Array
    out_of_bag: Array
    nodes: Array
    means: Array

    @property
    def classes(self) -> Array | None:
        return self.targets.classes

    @property
    def residuals(self) -> Array:
        return np.asarray(self.targets.values - self._restore(self.out_of_bag))

    def predict(self, design: Array) -> Array:
        bins = bin_columns(design.T, self.edges)[0]
        never_drawn = np.broadcast_to(0, (len(self.nodes), len(design)))
        return self._restore(trees.predict(self.nodes, self.means, bins, never_drawn))

    def varying_last(self, others: Array) -> Callable[[Array], Array]:
        n, last = others.shape
        bins = bin_columns(others.T, self.edges)[0]
        by_bin = self._restore(trees.predict_each_bin(self.nodes, self.means, bins, last))
        return lambda columns: by_bin[np.arange(n), np.searchsorted(self.edges[last], columns)]

    def _restore(self, predictions: Array) -> Array:
        return self.targets.complete(predictions / self.targets.weights)


def bin_columns(columns: Array, edges: Array | None = None) -> tuple[Array, Array]:
    """The bins of (m, n) columns, and the edges between them."""
    columns = np.require(columns, np.float64, ["C", "W"])
    if edges is None:
        edges = trees.bin_edges(np.sort(columns))
    return trees.to_bins(columns, edges), edges
