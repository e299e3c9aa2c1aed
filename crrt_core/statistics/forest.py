"""Score columns by a random forest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from crrt_core.kernels.forest import Trees, new_trees
from crrt_core.kernels.regrowing import share_of_last
from crrt_core.protocols import Array, Context, Scorer
from crrt_core.regression.forest import RandomForest, bin_columns, grow, weighted, workspace
from crrt_core.regression.targets import Targets


@dataclass(frozen=True, kw_only=True)
class Forest(RandomForest):
    """Each column's share of the impurity importance in a random forest of y on [z, batch].

    For regression, a split tries a third of the columns, and no node of 5 rows or fewer is split.
    For classes it tries their square root, by Gini impurity, and trees are grown out. Each column
    is first cut into at most 64 bins by rank.

    Parameters
    ----------
    n_trees : int
        The number of bootstrap trees.
    classify : bool, optional
        Whether the values of a numeric y are classes. By default they are if there are two.

    Examples
    --------
    >>> from crrt_core.statistics import Forest
    >>> crrt(x, y, z, x_given_z=law, statistic=Forest(n_trees=50), rng=0).pvalue
    0.005
    """

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        z_bins = bin_columns(context.z.T)[0]
        return _Scorer(z_bins, self._targets(context.y), self.n_trees, int(rng.integers(2**63)))


@dataclass
class _Scorer:
    """Columns that come one at a time share a forest on z, and regrow only what they change."""

    z_bins: Array
    targets: Targets
    n_trees: int
    seed: int

    def __call__(self, columns: Array, rng: Generator) -> Array:
        bins, p = np.vstack([self.z_bins, bin_columns(columns)[0]]), len(self.z_bins)
        if len(columns) > 1:
            return grow(bins, self.targets, self.n_trees, rng, keep=False)[0][p:]
        values, work = weighted(self.targets), workspace(p + 1, self.targets, rng)
        spare = new_trees(1, *values.shape)
        return np.array([share_of_last(bins, values, self._trees_on_z, spare, work)])

    @cached_property
    def _trees_on_z(self) -> Trees:
        bins, rng = np.pad(self.z_bins, [(0, 1), (0, 0)]), np.random.default_rng(self.seed)
        return grow(np.ascontiguousarray(bins), self.targets, self.n_trees, rng, keep=True)[1]
