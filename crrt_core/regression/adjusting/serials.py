"""Serial numbers, which are handed out by site, by batch or by family.

A sample holds few rows with the same number, so no level can be fitted. What close numbers share
biases the test long before it shows in both x and y. So on any sign that the table is not plain,
it is offset as the strongest spells that could have gone unseen.
"""

from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.places import Line
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import columns_in, grouped_in
from crrt_core.regression.adjusting.spells import Process, Setting, Spell

_REACH = 2.8
_SHOWN = 2.5  # a z score


def unseen_spell(fit: Fit, remainder: Remainder, is_offset: bool, rough_in: str) -> Spell | None:
    """`rough_in` names any column whose spells were seen, and are too strong to be offset."""
    levelled = grouped_in(fit.found).union(each.variable for each in remainder.levelled)
    shaped = set().union(*map(columns_in, fit.found))
    processes = {
        column.variable: Process(Setting(Line(column), remainder), _REACH, is_feared=True)
        for column in fit.survey.likeliest
        if column.is_serial and column.variable not in levelled and column.variable.name != rough_in
    }
    suspects = (
        process
        for variable, process in processes.items()
        if is_offset or variable in shaped or process.scores.max() > _SHOWN
    )
    worst = max(suspects, key=lambda each: each.scores.max(), default=None)
    return Spell(worst, fit.n_of_x) if worst else None
