"""Tables that follow people or firms over time, each of whom may have spells of their own."""

from itertools import islice, product

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.places import Series
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import grouped_in, variables_in
from crrt_core.regression.adjusting.spells import Process, Setting, loosened
from crrt_core.regression.adjusting.variables import Sorted

_MOST_TRIED = 10  # columns for the groups, and for the time
_MOST_SERIES, _REACH = 3, 2.0
_FEWEST_ROWS = 3  # in a group: two have only one difference, in which no spell can show
_SELDOM = 4  # times fewer ties than by chance


def groups_and_times(fit: Fit, remainder: Remainder) -> list[tuple[Sorted, Sorted]]:
    """Each column whose groups have levels, with each other one that could order their rows."""
    columns = [each for each in fit.survey.likeliest if each.variable.is_a_column]
    levelled = grouped_in(fit.found).union(each.variable for each in remainder.levelled)
    groups = [each for each in columns if not each.is_ordered or each.variable in levelled]
    ordered = [each for each in columns if each.is_ordered]
    pairs = product(groups[:_MOST_TRIED], ordered[:_MOST_TRIED])
    return [(group, time) for group, time in pairs if group is not time]


def rough_series(fit: Fit, remainder: Remainder) -> Process | None:
    """Along the column in which a group's successive rows are most alike, if they clearly are."""
    shaped = {variables_in(shape) for shape in fit.found}
    panels = (
        Series(time, groups)
        for groups, time in groups_and_times(fit, remainder)
        if 2 * groups.counts[groups.counts >= _FEWEST_ROWS].sum() >= len(groups.ranks)
        and ({groups.variable, time.variable} in shaped or _is_calendar(time, groups))
    )
    found = (_process(series, remainder) for series in islice(panels, _MOST_SERIES))
    return max(filter(None, found), key=lambda each: each.score, default=None)


def _process(series: Series, remainder: Remainder) -> Process | None:
    if (basis := loosened(remainder.basis, series)) is not remainder.basis:
        remainder = Remainder(basis, remainder.levels)
    setting = Setting(series, remainder)
    if not Process(setting, _REACH).is_clear:  # as for most tables, which are spared the rest
        return None
    return None if (process := Process.likeliest(setting)).is_of_ties else process


def _is_calendar(time: Sorted, groups: Sorted) -> bool:
    """Whether it is a date, or counts years or visits, which recur only across groups."""
    n = len(time.ranks)
    if time.variable.kind == "date":
        return True
    by_chance = _pairs(groups.counts) * _pairs(time.counts) / _pairs(np.array([n]))
    if by_chance < _SELDOM or len(groups.counts) * len(time.counts) < n / 2:
        return False
    keys = groups.ranks.astype(np.int64) * len(time.counts) + time.ranks
    return _SELDOM * _pairs(np.unique(keys, return_counts=True)[1]) < by_chance


def _pairs(counts: Array) -> float:
    return float(np.sum(counts * (counts - 1.0)) / 2)
