"""Cancel the bias from the many small irregularities of z that no shape describes.

None of them can be told from noise, so fitting them would fit noise, and take a real effect along.
But a function of z links a row's x to the y of its neighbours, and x's own effect does not. So the
neighbours show the bias, and subtracting a multiple of their mean from each residual cancels it.

Neighbours share the leaves of random trees. Let K average over them, between two projections off
the fit. If what was missed has a covariance in proportion to K, then x'Wy is unbiased when
tr(WK) = 0. W is a polynomial in K, so it is linear, and an effect passes through it whole.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crrt_core.adjusted import Span
from crrt_core.kernels.lanes import LANES
from crrt_core.kernels.leaves import pool_leaves, random_leaves
from crrt_core.kernels.random import new_stream
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.ordering import column_order
from crrt_core.regression.adjusting.shapes import Shape, variables_in
from crrt_core.regression.adjusting.variables import Sorted

_TREES, _ENTRIES = (50, 300), 500_000  # the fewest and the most, and trees × rows in between
_SMALLEST, _USUAL = 1.2, 2.0  # the most rows in a leaf, over √n
# What is missed is broader in a smooth z, and finer where very many groups have their own levels.
_IF_SMOOTH, _IF_GROUPED = 2.2, 0.55
_SHUFFLES = 4  # random orders of a category with many levels
_PROBES, _PROBED_ROWS = 12, 10_000  # the most random vectors for a trace, and enough entries
# Fixed, so that the result depends on the data alone, and not one that anybody simulates z with.
_SEED = 0x9E3779B97F4A7C15
_CLEARLY = 3.0  # a z score
_SWOLLEN = 1.25  # a ratio of variances, which takes an error of 0.05 to 0.08
_LEAST_SHARE, _FEWEST_UNITS = 0.25, 20  # the worth in spare rows that an offset must leave


def lumpy(columns: list[Sorted]) -> int:
    """How many have ties or skew, which mark real covariates."""
    return sum(column.repeats or column.is_skewed for column in columns)


def grow(
    columns: list[Sorted],
    fitted: Array,
    shapes: list[Shape],
    intricacy: float,
    is_grouped: bool,
    scale: float = 1.0,
) -> Array:
    """(trees, n) leaves. Small ones cancel finer structure, and cost more power."""
    n, suspects = fitted.shape[1], frozenset().union(*map(variables_in, shapes))
    is_grouped |= any(map(_has_many_levels, columns))
    favoured = sum(column.variable in suspects for column in columns)
    favour = max(2, len(columns) // max(favoured, 1) - 1)  # at least half of the splits
    ranks = [
        each
        for column in columns
        for each in _orders(column, fitted) * (favour if column.variable in suspects else 1)
    ]
    size = scale * np.sqrt(n) * max(_USUAL / (intricacy - 1), _SMALLEST)
    size *= _IF_SMOOTH if not lumpy(columns) else _IF_GROUPED if is_grouped else 1
    leaves = np.empty((np.clip(_ENTRIES // n, *_TREES), n), np.int32)
    stream = new_stream(np.random.default_rng(_SEED))
    random_leaves(np.array(ranks, np.int32)[column_order(ranks)], int(size), stream, leaves)
    return leaves


def _orders(column: Sorted, fitted: Array) -> list[Array]:
    """Ranks to split on. Categories are put in the order of the fits' means.

    That order would pool the same small categories in every tree, and so hide what each one does
    with the other columns. Random orders part them.
    """
    if column.is_ordered:
        return [column.ranks]
    means = [np.bincount(column.ranks, each) / column.counts for each in fitted[[0, -1]]]
    means = [each * np.sign(max(each - each.mean(), key=abs)) for each in means]  # however coded
    shuffles = np.random.default_rng(_SEED).random((_SHUFFLES, len(column.counts)))
    keys = [*means, *shuffles] if _has_many_levels(column) else means
    return [each.argsort().argsort()[column.ranks] for each in keys]


def _has_many_levels(column: Sorted) -> bool:
    """So many that a leaf has room for several."""
    return not column.is_ordered and len(column.counts) ** 2 > len(column.ranks)


class Neighbours:
    """K, in weighted rows."""

    def __init__(self, leaves: Array, span: Span, root: Array, units: Array | None = None) -> None:
        """`units` numbers the rows that must have the same x. By default each row is its own."""
        units = np.arange(len(root)) if units is None else units
        self.leaves, self.n_units = np.ascontiguousarray(leaves), int(units.max()) + 1
        self.span, self.root = span, root.astype(np.float32)
        sizes = np.bincount(leaves.ravel(), np.tile(root**2, len(leaves)))
        self.weights = (1 / (len(leaves) * sizes)).astype(np.float32)
        count = min(-(-_PROBED_ROWS // self.n_units), _PROBES)
        self.probes = span.project(random_signs(count, self.n_units).take(units, axis=1))
        self.echoes = self(self.probes)

    def __call__(self, residuals: Array) -> Array:
        means = np.empty(residuals.shape, np.float32)
        for start in range(0, len(residuals), LANES):
            lot = residuals[start : start + LANES]
            values, pooled = np.zeros((2, len(self.root), LANES), np.float32)
            values[:, : len(lot)] = (lot * self.root).T
            pool_leaves(self.leaves, self.weights, values, pooled)
            means[start : start + LANES] = pooled[:, : len(lot)].T
        return self.span.project(means * self.root)

    def are_alike(self, residuals: Array) -> bool:
        """Whether neighbours' residuals agree more than noise does."""
        residuals = self.span.project(residuals)
        rows, trace, square = traces_of(self.probes, self.echoes)[[0, 0, 1], [0, 1, 1]]
        sizes = np.square(residuals).sum(axis=1) / max(rows, 1) + 1e-12
        excess = np.sum(residuals * self(residuals), axis=1) / sizes - trace
        return bool(excess.max() > _CLEARLY * np.sqrt(2 * square) + 1e-3)


@dataclass(frozen=True, eq=False)
class Offset:
    """W. It first takes out what is broad, of which the neighbours would show too much."""

    neighbours: Neighbours
    steps: Array
    multiple: float = 0.0
    scale: float = 1.0
    share: float = 0.0
    """Of the multiple that would cancel the whole bias."""

    @classmethod
    def of(cls, neighbours: Neighbours) -> Self | None:
        """None if any offset would leave too little of the score."""
        probes, size = neighbours.probes, neighbours.n_units
        # The bias grows against the noise with the rows, so more of them need more steps.
        count = np.clip(round(np.log2(size / 60)), 2, 7)
        offset = cls(neighbours, 1 / np.cos(np.linspace(0, np.pi / 2, count, endpoint=False)))
        rough = offset._roughened(probes)
        traces = traces_of(probes, neighbours.echoes, rough, neighbours(rough))
        # Where all rows are about equally near, the whole multiple would leave no score.
        shares = np.linspace(1, 0, 41)
        multiples = shares * max(traces[1, 2], 0) / max(traces[1, 3], 1e-3)
        sums = traces[0, 2] - multiples * traces[0, 3]
        squares = traces[2, 2] - multiples * (2 * traces[2, 3] - multiples * traces[3, 3])
        spare = size * traces[0, 0] / probes.shape[1]
        least = np.sqrt(max(_LEAST_SHARE, _FEWEST_UNITS / max(spare, 1)))
        allowed = np.flatnonzero(sums > least * np.sqrt(np.abs(squares) * traces[0, 0]))
        if not len(allowed):
            return None
        multiple, share, total = (float(each[allowed[0]]) for each in (multiples, shares, sums))
        return replace(offset, multiple=multiple, scale=float(traces[0, 0]) / total, share=share)

    def __call__(self, residuals: Array) -> Array:
        rough = self._roughened(residuals.astype(np.float32))
        return np.asarray(self.scale * (rough - self.multiple * self.neighbours(rough)))

    def swells(self, residuals: Array) -> bool:
        """Whether it makes these (n,) clearly larger than it would with their signs at random.

        A score's variance is reckoned row by row, so it is then too small by as much.
        """
        signs = random_signs(_PROBES, len(residuals))
        columns = self.neighbours.span.project(np.vstack([residuals, signs * residuals]))
        gains = np.square(self(columns)).sum(axis=1) / (np.square(columns).sum(axis=1) + 1e-30)
        return bool(gains[0] > _SWOLLEN * gains[1:].mean())

    def _roughened(self, residuals: Array) -> Array:
        for step in self.steps.tolist():
            residuals = residuals - step * self.neighbours(residuals)
        return residuals


def random_signs(count: int, n: int) -> Array:
    return np.random.default_rng(_SEED).choice([-1, 1], (count, n))


def traces_of(*images: Array) -> Array:
    """Hutchinson's estimate of tr(A'B) for each two maps, from their images of the probes."""
    flat = np.array(images, float).reshape(len(images), -1)
    return np.asarray(flat @ flat.T / len(images[0]))
