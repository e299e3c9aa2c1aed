"""Score columns by a random forest."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from crrt_core.protocols import Array, Context, Scorer
from crrt_core.regression.forest import RandomForest, bin_columns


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
        targets, z_bins = self._targets(context.y), bin_columns(context.z.T)[0]

        def score(columns: Array, rng: Generator) -> Array:
            bins = np.vstack([z_bins, bin_columns(columns)[0]])
            return self._grow(bins, targets, rng, keep=False)[0][len(z_bins) :]

        return score
