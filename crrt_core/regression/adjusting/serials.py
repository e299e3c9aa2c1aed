"""Serial numbers, which are handed out by site, by batch or by family.

A sample holds few rows with the same number, so no level can be fitted. What close numbers share
biases the test long before it shows in both x and y. So on any sign that the table is not plain,
it is offset as the strongest spells that could have gone unseen.
"""

from dataclasses import dataclass

import numpy as np

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.kin import Kin
from crrt_core.regression.adjusting.places import Line
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import columns_in, grouped_in
from crrt_core.regression.adjusting.spells import Process, Setting, Spell
from crrt_core.regression.adjusting.variables import Sorted

_FEWEST_VALUES = 200  # more than an age or a score takes
_FLAT = 2.4  # a kurtosis, between the uniform law's and the normal one's
_REACH = 2.8
_UNSEEN = 3.0  # over √n, a ratio of signal to noise
_SHOWN = 2.5  # a z score


@dataclass(frozen=True)
class Serial:
    """A symmetric map of (m, n) residuals."""

    spell: Spell
    kin: Kin | None

    def __call__(self, residuals: Array) -> Array:
        """Kin with close numbers cancel a part of the same bias, which must not go twice."""
        done = self.kin.cancels if self.kin and self.spell.covers(self.kin.column) else 0.0
        return np.asarray(done * residuals + (1 - done) * self.spell(residuals))


def suspect_serial(
    fit: Fit, remainder: Remainder, kin: Kin | None, *, is_offset: bool, rough_in: str
) -> Serial | None:
    """`rough_in` names any column whose spells were seen, and are too strong to be offset."""
    levelled = grouped_in(fit.found).union(each.variable for each in remainder.levelled)
    shaped = set().union(*map(columns_in, fit.found))
    least = _UNSEEN / np.sqrt(len(fit.rows.z))
    processes = {
        column.variable: Process(Setting(Line(column), remainder), _REACH, least)
        for column in filter(_is_serial, fit.survey.likeliest)
        if column.variable not in levelled and column.variable.name != rough_in
    }
    suspects = (
        process
        for variable, process in processes.items()
        if is_offset or variable in shaped or process.scores.max() > _SHOWN
    )
    worst = max(suspects, key=lambda each: each.scores.max(), default=None)
    return Serial(Spell(worst, fit.n_of_x), kin) if worst else None


def _is_serial(column: Sorted) -> bool:
    """Measurements thin out towards their ends, and serial numbers do not."""
    is_whole = column.variable.kind == "number" and not np.any(column.different % 1)
    if not is_whole or column.repeats or len(column.counts) < _FEWEST_VALUES:
        return False
    squares = np.square((column.values - column.values.mean()) / np.ptp(column.values))
    return bool(np.mean(squares**2) < _FLAT * squares.mean() ** 2)
