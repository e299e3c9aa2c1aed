"""Take z out of x and y more closely than a fit for other rows could, and say what remains."""

from collections.abc import Collection

import numpy as np

from crrt_core.adjusted import Adjusted, Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting import offsetting
from crrt_core.regression.adjusting.fit import ROUNDING, Fit
from crrt_core.regression.adjusting.households import (
    Levels,
    half_levelled,
    left_by_search,
    levels_among,
    most_alike,
)
from crrt_core.regression.adjusting.kin import Kin, marking_kin
from crrt_core.regression.adjusting.labels import labels_among
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset
from crrt_core.regression.adjusting.proposals import bends
from crrt_core.regression.adjusting.shapes import Groups, grouped_in, variables_in
from crrt_core.regression.adjusting.spells import Process, Spell, loosened, rough_column
from crrt_core.regression.adjusting.survey import standard
from crrt_core.regression.adjusting.variables import Sorted

_AMPLE_ROWS = 400  # for a search that finds nothing to be believed
_UNEVEN = 0.1  # the standard deviation of the log of the spread
_SUSPECT, _INTRICATE = 1.5, 2  # findings, from which on some may have been missed, or probably were
_MANY_LUMPY = 3  # columns, among which one finding is seldom all there is
_MOST_ROUGH = 2  # columns in which spells are sought
OFFSET_WORDS = "many small irregularities", "irregularities that so few rows could hide"


class Adjustment:
    def __init__(self, fit: Fit, clusters: Collection[str] | None = None) -> None:
        """It extends or replaces `fit.basis`, and deals with any groups that the fit left to it.

        Where the user has named clusters, faint groups are taken to be those, and get no offset.
        `clusters` then names any columns of z that hold their labels, and these get levels.
        """
        self.fit, self.is_complete = fit, fit.is_complete
        basis, survey = fit.basis, fit.survey
        if fit.is_searchable and (shape := bends(survey.likeliest, basis, fit.fitted)):
            basis.add(*basis.weigh(shape, whole=True))
        self._take_out(basis.span)
        self.levels: Levels | None = None
        self.too_many_groups = ""
        if survey.absorb and fit.is_searchable:
            named = (each for each in survey.columns if each.variable.name in (clusters or ()))
            self._absorb(left_by_search(survey.columns, basis), next(named, None))
        seek = survey.absorb and fit.is_searchable and clusters is None
        self._grouped = grouped_in(fit.found)
        self.labels = labels_among(survey.likeliest, basis, self._grouped) if seek else []
        self.spell: Spell | None = None
        self.rough_in = ""
        if seek and fit.n_of_x:
            self._follow_spells()
        self.offset: Offset | None = None
        if fit.is_searchable:
            self._offset()
        related = self._related_by(self._probe) if seek else None
        fixed = map(self._if_fixed, [*self._levelled, related])
        self.clustered_by = next(filter(None, fixed), "")
        is_covered = related and self.spell and self.spell.covers(related)
        self.kin = Kin(related, self.span, self._probe) if related and not is_covered else None

    def adjusted(self) -> Adjusted:
        """What a statistic may know."""
        fit, span = self.fit, self.span
        root, spread, first = fit.basis.root, fit.spread, fit.n_of_x
        varies = self.clipped.std(axis=1) > ROUNDING
        residuals = self.clipped[first:] * varies[first:, None]
        sizes = np.abs(residuals) / (np.sqrt(span.kept) * root * spread.scales[first:])
        cancel = self._cancelled if self.offset or self.spell or self.kin else None
        offset = cancel or np.asarray
        return Adjusted(
            span,
            root,
            cancel,
            offset(residuals),
            offset(span.project(spread.basis.residuals(sizes))),
            found=tuple(dict.fromkeys(self._words())),
            is_plain=not (fit.found or spread.found or self.levels or cancel),
            leaves_doubt=not self.is_complete and not self._is_plainly_dependent(),
            is_too_small=not fit.is_searchable and bool(fit.survey.columns),
            determines_x=all(map(fit.determines, range(first))),
            determines_y=all(map(fit.determines, range(first, len(fit.targets)))),
            clustered_by=self.clustered_by,
            too_many_groups=self.too_many_groups,
            rough_in=self.rough_in,
        )

    def _words(self) -> list[str]:
        words = ["a straight line in each column"] * bool(self.fit.lines)
        words += [shape.words for shape in self.fit.found]
        words += self.levels.words if self.levels else []
        words += [self.offset_for] if self.offset else []
        if self.spell:
            words.append(f"what rows that are close in {self.spell.column.variable.name} share")
        labels = (each.variable.name for each in self.labels if self.offset)
        words += [f"irregularities among the groups that {name} may number" for name in labels]
        words += [f"what rows that agree on {self.kin.name} may share"] if self.kin else []
        return words + [f"a spread that follows {b.shape.words}" for b in self.fit.spread.found]

    @property
    def _levelled(self) -> tuple[Sorted, ...]:
        return self.levels.columns if self.levels else ()

    @property
    def _probe(self) -> Array:
        probe = self.fit.basis.probe
        return standard(self.span.project(probe)) if self.levels else probe

    def _take_out(self, span: Span) -> None:
        basis = self.fit.basis
        step = 0 if span.levels is None else span.fit(basis.clipped)
        self.span, self.left, self.clipped = span, basis.left - step, basis.clipped - step

    def _follow_spells(self) -> None:
        """Offset those along one column, and name one whose spells could still bias the test."""
        fit, done = self.fit, self._grouped.union(each.variable for each in self._levelled)
        for _ in range(_MOST_ROUGH):
            columns = [each for each in fit.survey.likeliest if each.variable not in done]
            if not (column := rough_column(columns, fit.basis, self._probe)):
                return
            done.add(column.variable)
            basis = loosened(fit.basis, column)
            span = self.levels.beside(basis.axes, basis.root) if self.levels else basis.span
            if not (process := Process.along(column, span, basis)):
                continue
            # If x is little but spells, its effect would be cancelled with them.
            fills_x, is_shared = process.fills[: fit.n_of_x].any(), process.is_in_both(fit.n_of_x)
            if fills_x or (is_shared and self.spell):
                self.rough_in = column.variable.name
            elif is_shared:
                self.spell, fit.basis = Spell(process, fit.n_of_x), basis
                self._take_out(span)
                if not self.spell.is_enough:
                    self.rough_in = column.variable.name

    def _absorb(self, crowded: list[Sorted], named: Sorted | None) -> None:
        fit, basis = self.fit, self.fit.basis
        column = most_alike(crowded, basis.probe) or most_alike(crowded, fit.spread.basis.probe)
        half = half_levelled(fit.survey.columns, basis)
        column = named or column or next(iter(half), None)
        levels = levels_among(crowded, column, fit.survey.likeliest, basis)
        while levels:
            self.levels = levels
            self._take_out(levels.beside(basis.axes, basis.root))
            self.is_complete &= levels.is_complete
            column = levels.next_among(crowded, basis.probe, self.clipped)
            column = column or next((each for each in half if each not in levels.columns), None)
            levels = levels.crossed_with(column) if column else None
            self.too_many_groups = column.variable.name if column and not levels else ""
        # Levels only add, and miss what a worker and a firm have together, as a binary x and y do.
        self.is_complete &= (
            sum(each in self._levelled or not each.is_ordered for each in crowded) < 2
        )

    def _offset(self) -> None:
        """An uneven spread and long tails count too, and more so together: they mark real data."""
        fit, found, was_baffled = self.fit, self.fit.found, self.fit.was_baffled
        # Levels and spells explain what the search made of their column.
        for column in (each.column for each in (self.levels, self.spell) if each):
            found = [shape for shape in found if variables_in(shape) != {column.variable}]
            was_baffled = False
        uneven = bool(np.log(fit.spread.scales).std(axis=1).max() > _UNEVEN)
        likeliest, signs = fit.survey.likeliest, offsetting.intricacy(found) + 2 * was_baffled
        signs += bool(self.spell) + uneven + fit.has_long_tails + (uneven and fit.has_long_tails)
        if any(each.variable not in self._grouped for each in self.labels):
            signs = max(signs + 1, _SUSPECT)

        def neighbours(intricacy: float) -> Neighbours:
            columns = likeliest + self.labels
            leaves = offsetting.grow(columns, fit.fitted, found, intricacy, bool(self.levels))
            return Neighbours(leaves, self.span, fit.basis.root)

        if found and signs < _INTRICATE and neighbours(_INTRICATE).are_alike(self.clipped):
            signs = _INTRICATE
        self.is_complete &= signs < _INTRICATE
        self.offset_for = OFFSET_WORDS[0]
        lumpy = offsetting.lumpy([each for each in likeliest if each.variable.is_a_column])
        if signs < _INTRICATE and lumpy and len(fit.rows.z) < _AMPLE_ROWS:
            signs = max(signs, _SUSPECT)
            self.offset_for = OFFSET_WORDS[1]
        elif signs == 1 and lumpy >= _MANY_LUMPY:
            signs = _SUSPECT
        # What one surface misses in a smooth z is too fine for leaves that would spare the power.
        if signs >= _INTRICATE or (signs > 1 and lumpy):
            self.offset = Offset.of(neighbours(signs))
        if self.offset and self.is_complete:
            self.is_complete = not any(map(self.offset.swells, self.clipped[: fit.n_of_x]))

    def _related_by(self, residuals: Array) -> Sorted | None:
        """Beside levels, the residuals must show it: z would show groups that those deal with."""
        fit = self.fit
        others = [each for each in fit.survey.columns if each not in self._levelled]
        column = marking_kin(others, [] if self.levels else fit.survey.likeliest, residuals)
        levelled = [shape.variables for shape in fit.found if isinstance(shape, Groups)]
        return None if column and (column.variable,) in levelled else column

    def _cancelled(self, residuals: Array) -> Array:
        if self.offset and self.spell:  # in both orders, to keep the map symmetric
            offset = (self.offset(self.spell(residuals)) + self.spell(self.offset(residuals))) / 2
        else:
            offset = (self.offset or self.spell or np.asarray)(residuals)
        return np.asarray(offset - self.kin(residuals) if self.kin else offset)

    def _is_plainly_dependent(self) -> bool:
        """Whether x's residuals go with y's more closely than z was ever seen to make them."""
        if not self.fit.basis.room:  # the search was cut short, and may have left anything
            return False
        probe = self._probe
        n, (of_x, of_y) = probe.shape[1], np.split(probe, [self.fit.n_of_x])
        return bool(np.abs(of_x @ of_y.T).max(initial=0) / n > 0.15 + 3 / np.sqrt(n))

    def _if_fixed(self, column: Sorted | None) -> str:
        """Its name, if x or y never varies among its equal values."""
        if not column:
            return ""
        values, firsts = self.fit.values, np.unique(column.ranks, return_index=True)[1]
        same = (values == values[:, firsts[column.ranks]]).all(axis=1)
        # A rare value may just have missed every group, which matters only if they have levels.
        rows = (column.counts[column.ranks] > 1) | (column in self._levelled)
        differs = np.ptp(values[:, rows], axis=1) > 0
        sides = slice(self.fit.n_of_x), slice(self.fit.n_of_x, None)
        is_fixed = any(same[side].all() and differs[side].any() for side in sides)
        return column.variable.name * is_fixed
