"""Numbers that only name groups, as a school's number does.

A few rows from each group seldom show its level in x or y, though together those levels bias the
test. So a hint of them is enough, in x, in y or in the rest of z, for the offset to allow for them.
"""

import numpy as np
from scipy.special import ndtri

from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.households import likeness
from crrt_core.regression.adjusting.shapes import Bumps, Turns, columns_in
from crrt_core.regression.adjusting.variables import Sorted, Variable
from crrt_core.regression.projection import Projection

_FEWEST_ROWS = 2.5  # for each value, on average
_KNOTS = 8
_FINE = 20  # axes
_CLEARLY = 3.0  # a z score
_BY_CHANCE = 0.03  # that residuals seem alike in some column
_DERIVED = 0.9  # the share of a column's variance that a curve in another explains


def labels_among(columns: list[Sorted], basis: Basis, grouped: set[Variable]) -> list[Sorted]:
    """Each as a category. The search has fitted groups in the variables that are `grouped`."""
    read = [each for each in columns if each.variable.is_a_column]
    candidates = list(filter(_may_be_a_label, read))
    enough = -ndtri(_BY_CHANCE / max(len(candidates), 1))
    return [
        each.as_category()
        for each in candidates
        if each.variable in grouped
        or likeness(each, basis.probe) > enough
        or _passes_for_curve(each, basis)
        or _marks_groups(each, read)
    ]


def _may_be_a_label(column: Sorted) -> bool:
    """The search sees fewer groups well, and more of them are left to `households` and `kin`."""
    count, n = len(column.counts), len(column.ranks)
    is_whole = column.variable.kind == "number" and not np.any(column.different % 1)
    is_between = column.has_small_groups and not column.has_many_groups
    return is_whole and is_between and count <= n / _FEWEST_ROWS


def _passes_for_curve(column: Sorted, basis: Basis) -> bool:
    """Whether it has so fine a curve or surface that this could have hidden its groups' levels."""
    smooth = (each for each in basis.blocks if isinstance(each.shape, Bumps | Turns))
    return sum(len(b.mixing) for b in smooth if column.variable in columns_in(b.shape)) > _FINE


def _marks_groups(column: Sorted, columns: list[Sorted]) -> bool:
    """Whether its equal values go with like values of another column, beyond any curve in it.

    A column that is little but such a curve, as an age band is, shows nothing.
    """
    places = np.cumsum(column.counts)[column.ranks] / len(column.ranks)
    curve = Projection(np.maximum(places[:, None] - np.arange(_KNOTS) / _KNOTS, 0))
    others = np.array([each.ranks for each in columns], float)
    left = curve.residuals(others)
    left = left[left.var(axis=1) > (1 - _DERIVED) * others.var(axis=1)]
    return any(likeness(column, each[None]) > _CLEARLY for each in left)
