"""What the linear statistics share: folds, standardised columns and the fitted model."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from crrt_core.kernels.columns import standardise
from crrt_core.protocols import Array
from crrt_core.regression.targets import Targets


def draw_folds(
    n: int, n_folds: int, rng: Generator, strata: Array | None = None
) -> tuple[Array, Array]:
    """An order of the rows, and the edges of the folds in it. Each stratum is dealt out evenly."""
    rows = rng.permutation(n)
    if strata is not None:
        rows = rows[np.argsort(strata[rows], kind="stable")]
    n_folds = min(n_folds, n)
    folds = [np.sort(rows[fold::n_folds]) for fold in range(n_folds)]
    return np.concatenate(folds).astype(np.uint32), np.cumsum([0, *map(len, folds)])


class StandardisedDesign:
    """Columns as the lasso kernels take them, with z standardised once for all batches."""

    def __init__(self, z: Array, order: Array, edges: Array, dtype: type = np.float64) -> None:
        self.order, self.edges = order, edges
        self.blocks: Array = np.empty((len(edges) - 1, z.shape[1], np.diff(edges).max()), dtype)
        self.means, self.scales = standardise(_fresh(z.T), order, edges, self.blocks, 0)
        self._latest = threading.local()

    def beside(self, columns: Array) -> Array:
        """The blocks of z, and then of the (m, n) columns. A thread's next call overwrites them."""
        folds, p, height = self.blocks.shape
        blocks: Array = getattr(self._latest, "blocks", self.blocks)
        if blocks.shape[1] != p + len(columns):
            blocks = self._latest.blocks = np.empty((folds, p + len(columns), height), blocks.dtype)
            blocks[:, :p] = self.blocks
        standardise(_fresh(columns), self.order, self.edges, blocks, p)
        return blocks


def _fresh(columns: Array) -> Array:
    """The one array type that the kernel is compiled for."""
    return np.require(columns, np.float64, ["C", "W"])


@dataclass(frozen=True)
class LinearFit:
    """Coefficients, (p, distinct targets), of the columns centred by `means` times `scales`."""

    design: Array
    targets: Targets
    means: Array
    scales: Array
    intercepts: Array
    coefficients: Array
    logistic: bool = False

    @property
    def classes(self) -> Array | None:
        return self.targets.classes

    @property
    def importances(self) -> Array:
        return np.asarray(np.abs(self.coefficients) @ self.targets.weights)

    @property
    def residuals(self) -> Array:
        return np.asarray(self.targets.values - self.predict(self.design))

    def predict(self, design: Array) -> Array:
        return self._respond(self._predictor(design))

    def varying_last(self, others: Array) -> Callable[[Array], Array]:
        base = self._predictor(others)
        slopes = self.scales[-1] * self.coefficients[-1]
        return lambda columns: self._respond(base + (columns - self.means[-1])[..., None] * slopes)

    def _predictor(self, design: Array) -> Array:
        used = np.flatnonzero(self.coefficients[: design.shape[1]].any(axis=1))
        slopes = self.scales[used, None] * self.coefficients[used]
        return np.asarray(self.intercepts + (design[:, used] - self.means[used]) @ slopes)

    def _respond(self, predictor: Array) -> Array:
        if not self.logistic:
            return self.targets.complete(predictor)
        chances = self.targets.complete(expit(predictor))
        if self.classes is not None and len(self.classes) > 2:
            chances /= np.maximum(chances.sum(axis=-1, keepdims=True), 1e-300)
        return chances
