"""Take z out of x and y more closely than a fit for other rows could, and say what remains."""

from collections.abc import Collection
from functools import partial

import numpy as np

from crrt_core.adjusted import Adjusted
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.absorbing import absorb
from crrt_core.regression.adjusting.drifts import shared_drift
from crrt_core.regression.adjusting.fit import ROUNDING, Fit
from crrt_core.regression.adjusting.intricacy import choose_offset
from crrt_core.regression.adjusting.kin import Kin, marking_kin, outdo_neighbours, too_sparse
from crrt_core.regression.adjusting.labels import labels_among
from crrt_core.regression.adjusting.places import name_of
from crrt_core.regression.adjusting.proposals import bends
from crrt_core.regression.adjusting.roughness import Roughness
from crrt_core.regression.adjusting.serials import unseen_spell
from crrt_core.regression.adjusting.shapes import Groups, grouped_in
from crrt_core.regression.adjusting.spells import Spell
from crrt_core.regression.adjusting.variables import Sorted


class Adjustment:
    def __init__(self, fit: Fit, clusters: Collection[str] | None = None) -> None:
        """It extends or replaces `fit.basis`, and deals with any groups that the fit left to it.

        Where the user has named clusters, faint groups are taken to be those, and get no offset.
        `clusters` then names any columns of z that hold their labels, and these get levels.
        """
        self.fit, basis, survey = fit, fit.basis, fit.survey
        if fit.is_searchable and (shape := bends(survey.likeliest, basis, fit.fitted)):
            basis.add(*basis.weigh(shape, whole=True))
        remainder, self._has_all_levels, self.too_many_groups = absorb(fit, clusters or ())
        seek = survey.absorb and fit.is_searchable and clusters is None
        seek_spells = seek and fit.n_of_x > 0
        self.labels = labels_among(survey.likeliest, basis, grouped_in(fit.found)) if seek else []
        self._rough = rough = Roughness(fit, remainder, seek_spells)
        self.spell, remainder = rough.spell, rough.remainder
        self.remainder = remainder
        self._choice = choose_offset(fit, remainder, self.spell, self.labels)
        self.offset = self._choice.offset
        related = self._related_by() if seek else None
        fixed = map(self._if_fixed, [*remainder.levelled, related])
        self.clustered_by = next(filter(None, fixed), "")
        self.kin: Kin | None = None
        if related and not self._spell_stands_for(related):
            self.kin = Kin(related, remainder.span, remainder.probe)
        # Kin are alike too, and their offset has allowed for that.
        self._seeks_patches = seek and not self.kin
        self._sparse = self._sparse_groups(related) if seek else ""
        if seek_spells and not self.spell:
            self.spell = unseen_spell(fit, remainder, bool(self.offset), rough.rough_in)

    def adjusted(self) -> Adjusted:
        """What a statistic may know."""
        fit, span, clipped = self.fit, self.remainder.span, self.remainder.clipped
        root, spread, first = fit.basis.root, fit.spread, fit.n_of_x
        residuals = clipped[first:] * (clipped.std(axis=1) > ROUNDING)[first:, None]
        errors = self.spell.refit(residuals) if self.spell and self.spell.refit else residuals
        sizes = np.abs(errors) / (np.sqrt(span.kept) * root * spread.scales[first:])
        cancel = self._cancelled if self.offset or self.spell or self.kin else None
        offset = cancel or np.asarray
        return Adjusted(
            span,
            root,
            cancel,
            offset(residuals),
            offset(span.project(spread.basis.residuals(sizes))),
            found=tuple(dict.fromkeys(self._words())),
            is_plain=not (fit.found or spread.found or self.remainder.levels or cancel),
            leaves_doubt=not self._is_complete() and not self._is_plainly_dependent(),
            is_too_small=not fit.is_searchable and bool(fit.survey.columns),
            determines_x=all(map(fit.determines, range(first))),
            determines_y=all(map(fit.determines, range(first, len(fit.targets)))),
            clustered_by=self.clustered_by,
            too_many_groups=self.too_many_groups,
            sparse_groups=self._sparse,
            rough_in=self._rough.rough_in,
            patchy_in=partial(self._rough.patchy_in, self._seeks_patches),
            drift=partial(shared_drift, fit, self.remainder),
        )

    def _words(self) -> list[str]:
        words = ["a straight line in each column"] * bool(self.fit.lines)
        words += [shape.words for shape in self.fit.found]
        words += levels.words if (levels := self.remainder.levels) else []
        words += [self._choice.words] if self.offset else []
        if self.spell:
            share = "may share" if self.spell.process.is_feared else "share"
            words.append(f"what rows that are close in {name_of(self.spell.place)} {share}")
        labels = (each.variable.name for each in self.labels if self.offset)
        words += [f"irregularities among the groups that {name} may number" for name in labels]
        if self.kin:
            words.append(f"what rows that agree on {self.kin.column.variable.name} may share")
        return words + [f"a spread that follows {b.shape.words}" for b in self.fit.spread.found]

    def _is_complete(self) -> bool:
        if not (self.fit.is_complete and self._has_all_levels) or self._choice.is_intricate:
            return False
        of_x = self.remainder.clipped[: self.fit.n_of_x]
        return not (self.offset and any(map(self.offset.swells, of_x)))

    def _related_by(self) -> Sorted | None:
        """Beside levels, the residuals must show it: z would show groups that those deal with."""
        fit, remainder = self.fit, self.remainder
        others = [each for each in fit.survey.columns if each not in remainder.levelled]
        likeliest = [] if remainder.levels else fit.survey.likeliest
        column = marking_kin(others, likeliest, remainder.probe)
        levelled = [shape.variables for shape in fit.found if isinstance(shape, Groups)]
        return None if column and (column.variable,) in levelled else column

    def _sparse_groups(self, related: Sorted | None) -> str:
        marks = (c for c in self.fit.survey.likeliest if c.is_serial or c is related)
        unlevelled = [each for each in marks if each not in self.remainder.levelled]
        column = too_sparse(unlevelled, self.remainder.probe)
        return column.variable.name if column else ""

    def _spell_stands_for(self, groups: Sorted) -> bool:
        if not (self.spell and self.spell.covers(groups)):
            return False
        return not outdo_neighbours(groups, self.spell.place.sites, self.remainder.probe)

    def _cancelled(self, residuals: Array) -> Array:
        """Spells leave broad patterns unfitted, which kin and trees would each cancel in full.

        So beside spells, each acts on what the other leaves: in both orders, for symmetry.
        """
        trees, close = self.offset or np.asarray, self._less_close_rows
        if not self.spell:
            return np.asarray(trees(residuals) - (self.kin(residuals) if self.kin else 0))
        offset = close(self.spell, trees(residuals))
        return (offset + trees(close(self.spell, residuals))) / 2 if self.offset else offset

    def _less_close_rows(self, spell: Spell, residuals: Array) -> Array:
        """Kin who are close cancel a part of the spell's bias too, which must not go twice."""
        if not self.kin:
            return spell(residuals)
        done = self.kin.cancels * spell.covers(self.kin.column)
        return np.asarray(done * residuals + (1 - done) * spell(residuals) - self.kin(residuals))

    def _is_plainly_dependent(self) -> bool:
        """Whether x's residuals go with y's more closely than z was ever seen to make them."""
        if not self.fit.basis.room:  # the search was cut short, and may have left anything
            return False
        probe = self.remainder.probe
        n, (of_x, of_y) = probe.shape[1], np.split(probe, [self.fit.n_of_x])
        return bool(np.abs(of_x @ of_y.T).max(initial=0) / n > 0.15 + 3 / np.sqrt(n))

    def _if_fixed(self, column: Sorted | None) -> str:
        """Its name, if x or y never varies among its equal values."""
        if not column:
            return ""
        values, firsts = self.fit.values, np.unique(column.ranks, return_index=True)[1]
        same = (values == values[:, firsts[column.ranks]]).all(axis=1)
        # A rare value may just have missed every group, which matters only if they have levels.
        rows = (column.counts[column.ranks] > 1) | (column in self.remainder.levelled)
        differs = np.ptp(values[:, rows], axis=1) > 0
        sides = slice(self.fit.n_of_x), slice(self.fit.n_of_x, None)
        is_fixed = any(same[side].all() and differs[side].any() for side in sides)
        return column.variable.name * is_fixed
