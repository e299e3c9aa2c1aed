"""Choose where to offset a rough function that x and y share: along a column, or over a map."""

from functools import partial

from crrt_core.regression.adjusting.carriers import process_at
from crrt_core.regression.adjusting.fit import Fit
from crrt_core.regression.adjusting.panels import rough_series
from crrt_core.regression.adjusting.patches import Patches
from crrt_core.regression.adjusting.places import Line, Map, Place, Series, name_of
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import grouped_in
from crrt_core.regression.adjusting.spells import Process, Setting, Spell, loosened, rough_column

_MOST_COLUMNS = 2  # along which spells are sought


class Roughness:
    def __init__(self, fit: Fit, remainder: Remainder, seek: bool) -> None:
        """A spell may replace `remainder`, and `fit.basis`."""
        self.fit, self.remainder, self.patches = fit, remainder, Patches(fit, remainder)
        self.spell: Spell | None = None
        self.rough_in = ""
        """A place whose spells could still bias the test."""
        self._done = grouped_in(fit.found).union(each.variable for each in remainder.levelled)
        self._lopsided: Process | None = None
        self._on_map = self.patches.process(self._done) if seek else None
        self._in_groups = rough_series(fit, remainder) if seek else None
        for _ in range(_MOST_COLUMNS * seek):
            columns = [each for each in fit.survey.likeliest if each.variable not in self._done]
            if not (column := rough_column(columns, fit.basis, self.remainder.probe)):
                break
            self._done.add(column.variable)
            if self._series_explain(line := Line(column)):
                self._follow_series()
            if not self._map_explains(line):
                self._follow(line)
        if self._on_map and not self.spell:
            self._offset(Spell(self._on_map, fit.n_of_x))
        elif self._on_map and self._on_map.is_clear:
            self.rough_in = name_of(self._on_map.setting.place)
        self._follow_series()
        if self._lopsided and not self.spell:
            self._make_the_best_of(self._lopsided)

    def patchy_in(self, by_neighbours: bool, n_tests: int) -> str:
        """A map's offset leaves some bias, so it is named as well as any other sign of patches."""
        if self.spell and isinstance(self.spell.place, Map):
            return name_of(self.spell.place)
        return self.patches.names(by_neighbours and not self.spell, n_tests)

    def _follow(self, line: Place) -> None:
        fit, name = self.fit, name_of(line)
        process = process_at(line, self.remainder, fit, partial(loosened, line=line))
        if len(process.setting.carried):  # some bias stays, even where none can be seen
            self.rough_in = name
        if process.is_of_ties or not process.is_clear:
            return
        if process.fills.any():
            self._lopsided = self._lopsided or process
        # If x is little but spells, its effect would be cancelled with them.
        fills_x, is_shared = process.fills[: fit.n_of_x].any(), process.is_in_both(fit.n_of_x)
        if fills_x or (is_shared and self.spell):
            self.rough_in = name
        elif is_shared:
            self._offset(spell := Spell(process, fit.n_of_x))
            if not spell.is_enough or isinstance(line, Series):  # short ones keep some bias
                self.rough_in = name

    def _follow_series(self) -> None:
        own, self._in_groups = self._in_groups, None
        if own and not self.spell:
            self._follow(own.setting.place)

    def _make_the_best_of(self, process: Process) -> None:
        """Where x or y is little but spells, the fit is so fine that it hides the other's."""
        setting, first = process.setting, self.fit.n_of_x
        if not process.fills[:first].any():
            self._offset(Spell(Process(setting, process.reach, is_feared=True), first))
            return
        of_y = Process.likeliest(setting.seeing(setting.residuals[first:]))
        if of_y.is_clear and not of_y.is_of_ties:
            self._offset(Spell(of_y, n_of_x=0))

    def _offset(self, spell: Spell) -> None:
        self.spell, self.remainder = spell, spell.process.setting.remainder
        self.fit.basis = self.remainder.basis

    def _series_explain(self, line: Line) -> bool:
        """The mean of a few groups' spells has spells too."""
        own = self._in_groups
        if not (own and own.setting.place.columns[0] is line.columns[0]):
            return False
        return Process.likeliest(Setting(line, self.remainder)).score < own.score

    def _map_explains(self, line: Line) -> bool:
        """Rows that are close on a map are close in each of its columns, so the likelier wins."""
        on_map = self._on_map
        if not (on_map and on_map.is_clear and line.columns[0] in on_map.setting.place.columns):
            return False
        on_line = process_at(line, self.patches.remainder, self.fit)
        if not on_line.is_of_ties and on_line.score > on_map.score:
            self._on_map = None
        return bool(self._on_map)
