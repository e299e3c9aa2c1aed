"""Choose the columns whose very many groups get levels, which the search had left."""

from collections.abc import Collection
from typing import NamedTuple

from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.households import (
    half_levelled,
    left_by_search,
    levels_among,
    most_alike,
)
from crrt_core.regression.adjusting.remainder import Remainder


class Absorbed(NamedTuple):
    remainder: Remainder
    is_complete: bool = True
    too_many_groups: str = ""
    """A column that needed levels too, and got none."""


def absorb(fit: Fit, named: Collection[str]) -> Absorbed:
    """The first column of z that is `named` gets levels whatever its residuals show."""
    basis, columns = fit.basis, fit.survey.columns
    absorbed = Absorbed(Remainder(basis))
    if not (fit.survey.absorb and fit.is_searchable):
        return absorbed
    crowded, half = left_by_search(columns, basis), half_levelled(columns, basis)
    column = (
        next((each for each in columns if each.variable.name in named), None)
        or most_alike(crowded, basis.probe)
        or most_alike(crowded, fit.spread.basis.probe)
        or next(iter(half), None)
    )
    levels = levels_among(crowded, column, fit.survey.likeliest, basis)
    while levels:
        remainder = Remainder(basis, levels)
        column = levels.next_among(crowded, basis.probe, remainder.clipped)
        column = column or next((each for each in half if each not in levels.columns), None)
        more = levels.crossed_with(column) if column else None
        too_many = column.variable.name if column and not more else ""
        absorbed, levels = Absorbed(remainder, levels.is_complete, too_many), more
    # Levels only add, and miss what a worker and a firm have together, as a binary x and y do.
    crossed = sum(each in absorbed.remainder.levelled or not each.is_ordered for each in crowded)
    return absorbed._replace(is_complete=absorbed.is_complete and crossed < 2)
