"""What a reader should know about a law before trusting a test that rests on it."""

from collections.abc import Iterator

import numpy as np

from crrt_core.laws.families import Categorical, Projected
from crrt_core.protocols import Array, Law
from crrt_core.regression.adjusting.adjustment import fits_every_column
from crrt_core.regression.tails import without_wild_values
from crrt_core.result import LawSource
from crrt_core.tables.sample import Sample

# The shares of the variance of x, or of the errors in guessing it, that z may leave unremarked.
_VARIANCE_LEFT, _MISSES_LEFT = 1e-3, 0.1
_ROWS_PER_LEVEL = 3


def cautions(law: Law, source: LawSource, x: Array, sample: Sample) -> Iterator[str]:
    (n, p), name = sample.z.shape, sample.x_name
    if source == "reused" and not fits_every_column(n, p):
        yield (
            f"z has {p:,} columns, counting each category, for {n:,} rows. Unless only a few of "
            f"them affect {name}, the p-value can be far too small. Use fewer, or give x_given_z."
        )
    small = [each.name for each in sample.covariates if len(each.places) * _ROWS_PER_LEVEL > n]
    if source == "reused" and isinstance(law, Categorical) and small:
        yield (
            f"{small[0]} has fewer than {_ROWS_PER_LEVEL} rows per group, too few to estimate "
            f"the chances of {name}, so the p-value can be too small. Give the groups as clusters "
            "too, or say so if they were randomized."
        )
    if source != "given" and _is_nearly_determined(x, law):
        yield (
            f"z almost determines {name}. The test has little power, and small errors in the law "
            "of X given Z can make the p-value too small."
        )


def loss_caution(count: int, x_name: str) -> str:
    return (
        f"The trial lost {count:,} of its rows to missing values. The p-value and the "
        f"interval hold only if {x_name} had no part in which were lost."
    )


def _is_nearly_determined(x: Array, law: Law) -> bool:
    if isinstance(law, Categorical):  # whose chances are kept from 0 and 1 by a penalty
        misses = np.sum(law.values[law.probabilities.argmax(axis=1)] != x)
        blind_misses = len(x) - np.unique(x, return_counts=True)[1].max()
        return bool(misses < _MISSES_LEFT * blind_misses)
    if isinstance(law, Projected) and law.adjusted.determines_x:  # but for a few wild rows
        return True
    return bool(law.variance.mean() < _VARIANCE_LEFT * without_wild_values(x).var())
