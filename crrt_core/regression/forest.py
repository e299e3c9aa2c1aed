"""The random forest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.kernels import trees
from crrt_core.kernels.forest import MOST_ROWS, grow_forest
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
        return ForestFit(targets, edges, *self._grow(bins, targets, rng, keep=True))

    def _targets(self, y: Array) -> Targets:
        if len(y) > MOST_ROWS:
            raise ValueError(f"The forest takes at most {MOST_ROWS:,} rows. Use 'lasso'.")
        if self.classify and y.ndim > 1:
            raise ValueError("classify=True needs y to be a single column.")
        wanted = has_classes(y) if self.classify is None else self.classify
        return Targets.of(y, as_classes=wanted or is_labels(y))

    def _grow(
        self, bins: Array, targets: Targets, rng: Generator, keep: bool
    ) -> tuple[Array, Array, Array, Array]:
        p, regression = len(bins), targets.classes is None
        candidates, leaf_size = (p // 3, 5) if regression else (int(np.sqrt(p)), 1)
        values = np.ascontiguousarray(targets.distinct * targets.weights)
        gains, *rest = grow_forest(
            bins, values, int(self.n_trees), max(candidates, 1), leaf_size, keep, new_stream(rng)
        )
        out_of_bag, nodes, means = rest
        return gains / (gains.sum() or 1.0), out_of_bag, nodes, means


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
        return self._restore(
            trees.predict(self.nodes, self.means, bin_columns(design.T, self.edges)[0])
        )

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
