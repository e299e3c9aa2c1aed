"""What a reader should know about a law before trusting a test that rests on it."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.special import bdtrc

from crrt_core.laws.designs import Design
from crrt_core.laws.families import Categorical, Projected
from crrt_core.protocols import Array, Law
from crrt_core.regression.adjusting.fit import fits_every_column
from crrt_core.regression.tails import without_wild_values
from crrt_core.result import LawSource
from crrt_core.tables.sample import Sample

# The shares of the variance of x, or of the errors in guessing it, that z may leave unremarked.
_VARIANCE_LEFT, _MISSES_LEFT = 1e-3, 0.1
_ROWS_PER_LEVEL = 3
_MOST_MARKS = 30
_UNBELIEVABLE = 1e-8  # so low since the pairs of a small block agree together


def cautions(law: Law, source: LawSource, x: Array, sample: Sample) -> Iterator[str]:
    (n, p), name = sample.z.shape, sample.x_name
    if source == "reused" and not fits_every_column(n, p):
        yield (
            f"z has {p:,} columns, counting each category, for {n:,} rows. Unless only a few of "
            f"them affect {name}, the p-value can be far too small. Use fewer columns."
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


def stray_caution(name: str) -> str:
    return (
        f"Most values of {name} lie outside the range of the rows that the law was fitted to, so "
        "the p-value can be far too small. Check that both have it in the same units, and as "
        "dates in both or in neither."
    )


def loss_caution(count: int, x_name: str) -> str:
    return (
        f"The trial lost {count:,} of its rows to missing values. The p-value and the "
        f"interval hold only if {x_name} had no part in which were lost."
    )


def design_cautions(design: Design, z: Array, x_name: str) -> Iterator[str]:
    """Under the stated design, two units alike in z, or in a column, share an arm by chance."""
    rng = np.random.default_rng(0)
    z = z[np.unique(design.unit_of_row, return_index=True)[1]]
    marks = [*z.T[:_MOST_MARKS], *[(z * rng.random(z.shape[1])).sum(axis=1)] * (z.shape[1] > 1)]
    if any(_chance_of_agreeing(design, each, rng) < _UNBELIEVABLE for each in marks):
        yield (
            f"Rows that are alike in z have the same {x_name} far more often than this design "
            "would give, so the p-value may be too small. If patients or groups were assigned "
            f"whole, name them as clusters. Check too that z holds nothing that {x_name} could "
            "have changed."
        )


def _chance_of_agreeing(design: Design, marks: Array, rng: Generator) -> float:
    """That so many pairs of units with one mark would share an arm."""
    if len(np.unique(marks)) == len(marks):
        return 1.0
    # Ties fall at random, since a file may be sorted by arm.
    order = np.lexsort([rng.random(len(marks)), marks, design.block_of_unit])
    blocks, arms = design.block_of_unit[order], design.arm_of_unit[order]
    pairs = 2 * np.flatnonzero(((np.diff(marks[order]) == 0) & (np.diff(blocks) == 0))[::2])
    if not len(pairs):
        return 1.0
    cells, counts = np.unique(blocks * len(marks) + arms, return_counts=True)
    sizes, agreeing = np.bincount(blocks), np.bincount(cells // len(marks), counts * (counts - 1))
    chance = np.mean((agreeing / np.maximum(sizes * (sizes - 1), 1))[blocks[pairs]])
    return float(bdtrc(np.sum(arms[pairs] == arms[pairs + 1]) - 1, len(pairs), chance))


def _is_nearly_determined(x: Array, law: Law) -> bool:
    if isinstance(law, Categorical):  # whose chances are kept from 0 and 1 by a penalty
        misses = np.sum(law.values[law.probabilities.argmax(axis=1)] != x)
        blind_misses = len(x) - np.unique(x, return_counts=True)[1].max()
        return bool(misses < _MISSES_LEFT * blind_misses)
    if isinstance(law, Projected) and law.adjusted.determines_x:  # but for a few wild rows
        return True
    return bool(law.variance.mean() < _VARIANCE_LEFT * without_wild_values(x).var())
