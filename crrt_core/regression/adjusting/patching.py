"""Mop up what no shape describes, with the splits of boosted trees.

Real outcomes depend on z in many small ways, of which none can be told from noise but whose sum
is a bias. Each patch costs a little power, so a table gets more of them the more intricate it has
shown itself to be, and further ones for as long as they fit better than they fit shuffled rows.

Trees favour rows in which x and y are both high or both low if the two go together, and so take
some of an effect along. A patch of gain T takes a share (T²/8 − T/2) / n, to first order.
"""

from dataclasses import dataclass

import numpy as np

from crrt_core.kernels.patches import BINS, boost_patches
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.shapes import (
    Bumps,
    Edge,
    Products,
    Shape,
    Turns,
    columns_in,
    variables_in,
)
from crrt_core.regression.adjusting.survey import Survey
from crrt_core.regression.adjusting.variables import Rows, Sorted

_SPLITS = 7  # of a tree
_ROUNDS = 4  # between which the residuals are projected exactly
_MOST_SHARE, _MOST = 1 / 4, 900  # of the rows, and in all
_MOST_OFFERED = 12  # variables, to a tree
_HEAD_START = 0.4  # of a variable in which something was found, in the draw of those offered
_CLEARLY = 3.0  # about the standard deviation of a split's gain
_TOLL = 4.0  # rows' worth of an effect that a patch takes, at the usual gain of 8


@dataclass(frozen=True, eq=False)
class Patches:
    """Unlike other shapes, it has values only at the rows of the fit."""

    indicators: Array
    words = "many small irregularities"

    def __call__(self, rows: Rows) -> Array:
        return self.indicators


def intricacy(shapes: list[Shape]) -> float:
    """The number of separate findings, with more for those that can only be approximate."""
    sets = {columns_in(shape) for shape in shapes}
    separate = sum(not any(each < other for other in sets) for each in sets)
    turned = [columns_in(shape) for shape in shapes if isinstance(shape, Turns)]
    slanted = any(variable.kind == "blend" for each in turned for variable in each)
    dense = any(isinstance(shape, Products) and len(shape.axes) > 3 for shape in shapes)
    surfaces = [len(shape.axes) - 1 for shape in shapes if isinstance(shape, Bumps | Edge)]
    surfaces += [1] * (bool(turned) and not slanted)
    return separate + slanted + 1.7 * dense + max(surfaces, default=0) / 2


class Patcher:
    def __init__(self, survey: Survey, fitted: Array, shapes: list[Shape], n_of_x: int) -> None:
        self.n_of_x = n_of_x
        # Rounding must not part rows with the same z, or the trees would split on x and y.
        fitted = fitted[:, survey.first_alike()]
        suspects = frozenset().union(*map(variables_in, shapes))
        orders = [(np.sort(each).searchsorted(each), True) for each in fitted]
        for column in survey.likeliest:
            orders += [(each, column.variable in suspects) for each in _orders(column, fitted)]
        self.bins = np.array([_binned(each) for each, _ in orders])
        self.head_starts = _HEAD_START * np.array([is_suspect for _, is_suspect in orders])
        self.rng = np.random.default_rng(0)  # so that what is found depends on the data alone
        self.damping = self.scatter = 1.0

    def patch(self, basis: Basis, intricacy: float) -> bool:
        """Whether there was room for all the patches that were called for."""
        n, done, freedom = len(basis.root), 0, len(basis.root) - basis.size
        most = int(min(_MOST_SHARE * n, _MOST, basis.room)) // _SPLITS
        unit = max(np.sqrt(n), min(n / 25, 200))
        planned = min(round(max(intricacy - 1, 0) ** 1.5 * unit / _SPLITS), most)
        while done < most:
            probe = basis.probe
            if spares := is_plainly_dependent(basis, self.n_of_x):
                probe = _decorrelated(probe)
            if done < planned:
                trees = min(planned - done, -(-most // _ROUNDS))
                indicators = self._boost(trees, probe)[0]
            else:
                trees = max(min(most // 8, most - done), 1)
                indicators, gain = self._boost(trees, probe)
                chance = self._boost(trees, probe[:, self.rng.permutation(n)])[1]
                # Once patched, noise is harder to fit than it is when shuffled.
                if gain < chance + _CLEARLY * np.sqrt(len(probe) * len(indicators)) * (done == 0):
                    return True
            basis.add(*basis.weigh(Patches(indicators), whole=True))
            toll = _TOLL * len(basis.blocks[-1].mixing) / freedom
            if spares:
                self.scatter = float(np.sqrt(self.scatter**2 + toll))
            else:
                self.damping += toll
            done += trees
        return False

    def _boost(self, trees: int, probe: Array) -> tuple[Array, float]:
        draws = self.rng.random((trees, len(self.bins))) - self.head_starts
        offered = draws.argsort(axis=1)[:, : min(-(-len(self.bins) // 2), _MOST_OFFERED)]
        left = probe.copy()
        indicators = boost_patches(self.bins, left, offered.copy(), _SPLITS)
        return indicators, float(np.square(probe).sum() - np.square(left).sum())


def is_plainly_dependent(basis: Basis, n_of_x: int) -> bool:
    """Whether x's residuals go with y's more closely than z was ever seen to make them."""
    n, (of_x, of_y) = len(basis.root), np.split(basis.probe, [n_of_x])
    return bool(np.abs(of_x @ of_y.T).max(initial=0) / n > 0.15 + 3 / np.sqrt(n))


def _decorrelated(probe: Array) -> Array:
    """Trees then spare the rows that show an effect. Under the null, that would inflate scores."""
    values, vectors = np.linalg.eigh(probe @ probe.T / probe.shape[1])
    return np.asarray((vectors / np.sqrt(np.maximum(values, 0.01))).T @ probe)


def _orders(column: Sorted, fitted: Array) -> list[Array]:
    """Ranks to split on. Categories are put in the order of the fits' means."""
    if column.is_ordered:
        return [column.ranks]
    means = [np.bincount(column.ranks, each) / column.counts for each in fitted[[0, -1]]]
    return [each.argsort().argsort()[column.ranks] for each in means]


def _binned(ranks: Array) -> Array:
    return np.asarray(ranks.astype(np.int64) * BINS // max(ranks.max() + 1, BINS), np.uint8)
