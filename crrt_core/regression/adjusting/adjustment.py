"""Take z out of x and y together, so that whatever either one needs is taken out of both.

Every choice rests on sums of squares, which are blind to the sign of the product of the residuals.
So fitting noise costs some power, and adds no bias of its own.
"""

from dataclasses import dataclass

import numpy as np

from crrt_core.adjusted import Adjusted
from crrt_core.protocols import Array, Covariate
from crrt_core.regression.adjusting import offsetting
from crrt_core.regression.adjusting.basis import Basis
from crrt_core.regression.adjusting.households import most_alike, with_levels
from crrt_core.regression.adjusting.kin import Kin, marking_kin
from crrt_core.regression.adjusting.labels import labels_among
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset
from crrt_core.regression.adjusting.proposals import bends
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Groups, Lines, Products, variables_in
from crrt_core.regression.adjusting.slopes import Slopes, unequal_slopes
from crrt_core.regression.adjusting.spread import Spread
from crrt_core.regression.adjusting.survey import Survey, standard
from crrt_core.regression.adjusting.variables import (
    Rows,
    Sorted,
    Variable,
    hidden_cycle,
    variables_of,
)
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.stepwise import step_forward
from crrt_core.regression.tails import best_share, limit, without_wild_values
from crrt_core.regression.targets import Targets, has_classes

_FIRST_WORK, _WORK, _WORK_EACH = 700, 600, 50  # features that a search may weigh
_MOST_AXES = 1600  # beside one for each column of z
_MOST_SLOPES = 4  # for each of very many groups
_FEWEST_ROWS = 30  # for any search
_AMPLE_ROWS = 400  # for a search that finds nothing to be believed
_TIED = 0.2  # if one value has this share of the rows, a small spread does not mean precision
_ROUNDING = 1e-5
_UNEVEN = 0.1  # the standard deviation of the log of the spread
_SUSPECT, _INTRICATE = 1.5, 2  # findings, from which on some may have been missed, or probably were
_MANY_LUMPY = 3  # columns, among which one finding is seldom all there is
# The shares of a target's variance, or of the errors in guessing it, that z may leave unremarked.
_VARIANCE_LEFT, _MISSES_LEFT = 1e-3, 0.02
OFFSET_WORDS = "many small irregularities", "irregularities that so few rows could hide"


@dataclass(frozen=True)
class Target:
    values: Array
    is_quantity: bool
    """Not an indicator of a class."""
    is_of_x: bool = False


class Adjustment:
    """Targets are fitted in standard units: `centres` + `units` × theirs is the user's."""

    def __init__(
        self,
        z: Array,
        covariates: tuple[Covariate, ...],
        targets: list[Target],
        closely: bool = True,
        absorb: bool = False,
    ) -> None:
        """Any targets of x come first.

        `closely` allows an offset, and `absorb` the levels of very many groups, or else an offset
        among them. These apply to these rows only.
        """
        self.rows, self.targets, n = Rows(z), targets, len(z)
        self.n_of_x = sum(each.is_of_x for each in targets)
        tame = np.array([without_wild_values(each.values) for each in targets])
        self.centres, scales = tame.mean(axis=1), unit_columns(tame)[1] * np.sqrt(n)
        self.units = 1 / np.where(scales > 0, scales, 1)
        self.values = (np.array([t.values for t in targets]).T - self.centres).T * scales[:, None]
        self.survey = Survey(self.rows, list(variables_of(covariates, z)), absorb)
        self.lines = _lines(z, tame)
        search = self._start(np.ones(n), np.zeros(len(targets)))
        searchable = n >= _FEWEST_ROWS and bool(self.survey.columns)
        if searchable:
            cycles = (
                hidden_cycle(each, self.basis.probe, self.basis.echo)
                for each in self.survey.columns[:50]
            )
            self.survey.extend([cycle for cycle in cycles if cycle])
            self.survey.plan(self.basis.probe, search.fitted)
            search.run(_FIRST_WORK)
        noisy = self.basis.clipped.std(axis=1) > _ROUNDING
        self.spread = Spread(self.basis, noisy & [each.is_quantity for each in targets])
        if searchable:
            self.spread.search(self.survey, search.fitted, self.lines)
        root, tails = self._precisions()
        if root.std() or tails.any():
            shapes = [block.shape for block in sorted(search.found, key=lambda b: len(b.mixing))]
            search = self._start(root, tails)
            search.consider(shapes)
        if searchable and not search.is_finished:
            self.survey.plan(self.basis.probe, search.fitted)
            search.run(_WORK + _WORK_EACH * min(len(self.survey.columns), 100))
        if search.is_finished:
            search.smooth_over()
        self.found = [block.shape for block in search.found]
        self.is_complete = search.is_finished or not searchable
        if (
            closely
            and searchable
            and (shape := bends(self.survey.likeliest, self.basis, self.fitted))
        ):
            self.basis.add(*self.basis.weigh(shape, whole=True))
        self.span, self.left, self.clipped = self.basis.span, self.basis.left, self.basis.clipped
        self.grouped_by: Sorted | None = None
        self.slopes: list[Slopes] = []
        if crowded := [each for each in self.survey.columns if absorb and each.has_many_groups]:
            self._absorb(crowded)
        self.labels = self._labels() if absorb and searchable else []
        self.offset: Offset | None = None
        if closely and searchable:
            self._offset(bool(tails.any()), search.was_baffled)
        related = self._related_by() if absorb and searchable and not self.grouped_by else None
        self.clustered_by = self._if_fixed(self.grouped_by or related)
        self.kin = Kin(related, self.span) if related and not self.clustered_by else None

    @property
    def fitted(self) -> Array:
        return np.asarray(self.values - self.basis.left / self.basis.root)

    def adjusted(self) -> Adjusted:
        """What a statistic may know."""
        basis, span, first = self.basis, self.span, self.n_of_x
        varies = self.clipped.std(axis=1) > _ROUNDING
        residuals = self.clipped[first:] * varies[first:, None]
        sizes = np.abs(residuals) / (np.sqrt(span.kept) * basis.root * self.spread.scales[first:])
        cancel = self._cancelled if self.offset or self.kin else None
        offset = cancel or np.asarray
        return Adjusted(
            span,
            basis.root,
            cancel,
            offset(residuals),
            offset(span.project(self.spread.basis.residuals(sizes))),
            found=self.words,
            is_plain=not (self.found or self.spread.found or self.grouped_by or cancel),
            leaves_doubt=not self.is_complete and not self._is_plainly_dependent(),
            is_too_small=len(basis.root) < _FEWEST_ROWS and bool(self.survey.columns),
            determines_x=all(map(self._determines, range(first))),
            determines_y=all(map(self._determines, range(first, len(self.targets)))),
            clustered_by=self.clustered_by,
        )

    @property
    def words(self) -> tuple[str, ...]:
        words = ["a straight line in each column"] * bool(self.lines)
        words += [shape.words for shape in self.found]
        if self.grouped_by:
            words.append(f"a level for each value of {self.grouped_by.variable.name}")
        words += [each.shape.words for each in self.slopes]
        words += [self.offset_for] if self.offset else []
        labels = (each.variable.name for each in self.labels if self.offset)
        words += [f"irregularities among the groups that {name} may number" for name in labels]
        words += [f"what rows that agree on {self.kin.name} may share"] if self.kin else []
        words += [f"a spread that follows {block.shape.words}" for block in self.spread.found]
        return tuple(dict.fromkeys(words))

    def _start(self, root: Array, tails: Array) -> Search:
        """Begin the basis anew, with straight lines, also in the logs of skewed columns."""
        (n, p), is_quantity = self.rows.z.shape, [each.is_quantity for each in self.targets]
        whole = fits_every_column(n, p)
        most = min(p + _MOST_AXES, p + 1 + (n - p - 1) // 2 if whole else (n + 1) // 2)
        basis = Basis(self.rows, self.values, root, np.where(is_quantity, tails, np.nan), most)
        for lines in self.lines:
            basis.add(*basis.weigh(lines, whole=whole or lines is not self.lines[-1]))
        bent = tuple(
            column.axis
            for column in self.survey.columns
            if column.variable.kind == "number" and column.is_skewed
        )
        if 0 < len(bent) <= basis.room / 5:
            basis.add(*basis.weigh(Products(bent, tuple((j,) for j in range(len(bent)))), True))
        self.basis = basis
        return Search(self.survey, basis, standard(self.fitted))

    def _absorb(self, crowded: list[Sorted]) -> None:
        """Take out the levels, and any slopes, of one of these columns with very many groups."""
        basis, columns = self.basis, self.survey.likeliest
        column = most_alike(crowded, basis.probe) or most_alike(crowded, self.spread.basis.probe)
        slopes = unequal_slopes([column] if column else crowded, columns, basis, basis.probe)
        if not (column := slopes.groups if slopes else column):
            return
        terms = [basis.root]
        while slopes and len(self.slopes) < _MOST_SLOPES:
            self.slopes.append(slopes)
            terms.extend(basis.root * self.rows.coordinates(slopes.axes))
            left = with_levels(basis.axes, column, terms).project(basis.probe)
            slopes = unequal_slopes([column], columns, basis, standard(left))
        self.grouped_by, self.span = column, with_levels(basis.axes, column, terms)
        step = self.span.fit(self.clipped)
        self.left, self.clipped = self.left - step, self.clipped - step
        self.is_complete &= not (slopes or most_alike(crowded, self.clipped))

    def _offset(self, long_tails: bool, was_baffled: bool) -> None:
        """An uneven spread and long tails count too, and more so together: they mark real data."""
        found, uneven = self.found, bool(np.log(self.spread.scales).std(axis=1).max() > _UNEVEN)
        if column := self.grouped_by:  # its levels explain what the search made of them
            found = [shape for shape in found if variables_in(shape) != {column.variable}]
            was_baffled = False
        likeliest, signs = self.survey.likeliest, offsetting.intricacy(found) + 2 * was_baffled
        signs += uneven + long_tails + (uneven and long_tails)
        if any(each.variable not in self._grouped for each in self.labels):
            signs = max(signs + 1, _SUSPECT)

        def neighbours(intricacy: float) -> Neighbours:
            columns = likeliest + self.labels
            leaves = offsetting.grow(columns, self.fitted, found, intricacy, bool(column))
            return Neighbours(leaves, self.span, self.basis.root)

        if found and signs < _INTRICATE and neighbours(_INTRICATE).are_alike(self.clipped):
            signs = _INTRICATE
        self.is_complete &= signs < _INTRICATE
        self.offset_for = OFFSET_WORDS[0]
        lumpy = offsetting.lumpy([each for each in likeliest if each.variable.is_a_column])
        if signs < _INTRICATE and lumpy and len(self.rows.z) < _AMPLE_ROWS:
            signs = max(signs, _SUSPECT)
            self.offset_for = OFFSET_WORDS[1]
        elif signs == 1 and lumpy >= _MANY_LUMPY:
            signs = _SUSPECT
        # What one surface misses in a smooth z is too fine for leaves that would spare the power.
        if signs >= _INTRICATE or (signs > 1 and lumpy):
            self.offset = Offset.of(neighbours(signs))

    @property
    def _grouped(self) -> set[Variable]:
        return {v for shape in self.found if isinstance(shape, Groups) for v in shape.variables}

    def _labels(self) -> list[Sorted]:
        return labels_among(self.survey.likeliest, self.basis.probe, self._grouped)

    def _related_by(self) -> Sorted | None:
        column = marking_kin(self.survey.columns, self.survey.likeliest, self.basis.probe)
        levelled = [shape.variables for shape in self.found if isinstance(shape, Groups)]
        return None if column and (column.variable,) in levelled else column

    def _cancelled(self, residuals: Array) -> Array:
        offset = self.offset(residuals) if self.offset else residuals
        return offset - self.kin(residuals) if self.kin else offset

    def _is_plainly_dependent(self) -> bool:
        """Whether x's residuals go with y's more closely than z was ever seen to make them."""
        probe = self.basis.probe
        probe = standard(self.span.project(probe)) if self.grouped_by else probe
        n, (of_x, of_y) = len(self.basis.root), np.split(probe, [self.n_of_x])
        return bool(np.abs(of_x @ of_y.T).max(initial=0) / n > 0.15 + 3 / np.sqrt(n))

    def _if_fixed(self, column: Sorted | None) -> str:
        """Its name, if x or y never varies among its equal values."""
        if not column:
            return ""
        firsts = np.unique(column.ranks, return_index=True)[1]
        same = (self.values == self.values[:, firsts[column.ranks]]).all(axis=1)
        # A rare value may just have missed every group, which matters only if they have levels.
        rows = (column.counts[column.ranks] > 1) | bool(self.grouped_by)
        differs = np.ptp(self.values[:, rows], axis=1) > 0
        sides = slice(self.n_of_x), slice(self.n_of_x, None)
        is_fixed = any(same[side].all() and differs[side].any() for side in sides)
        return column.variable.name * is_fixed

    def _determines(self, k: int) -> bool:
        target, left = self.targets[k], self.basis.clipped[k] / self.basis.root
        if target.is_quantity:
            sizes = np.abs(self.values[k] - np.median(self.values[k]))
            sizes = np.minimum(sizes, limit(sizes[sizes > 0], self.basis.tails[k]))  # as `left` is
            return bool(np.mean(left**2) < _VARIANCE_LEFT * np.mean(sizes**2))
        misses = np.sum(np.abs(left) * self.units[k] > 0.5)
        return bool(misses < _MISSES_LEFT * np.sum(target.values != np.median(target.values)))

    def _precisions(self) -> tuple[Array, Array]:
        """The root of each row's weight, and the share of each target's residuals to clip."""
        scales, tails = self.spread.scales, np.zeros(len(self.targets))
        ties = {k: _tied_share(self.values[k]) for k in np.flatnonzero(self.spread.varies)}
        for k, tied in ties.items():
            tails[k] = best_share(
                self.basis.left[k] / scales[k], (1 - tied) / 3 if tied > _TIED else 1
            )
        used = [k for k, tied in ties.items() if tied <= _TIED]
        return np.exp(-np.log(scales[used]).sum(axis=0) / max(len(used), 1)), tails


def targets_of(y: Array) -> list[Target]:
    classes = has_classes(y)
    return [Target(each, not classes) for each in Targets.of(y, as_classes=classes).distinct.T]


def fits_every_column(n: int, p: int) -> bool:
    """With rows to spare, no linear effect is left to selection, however weak or collinear."""
    return p == 0 or n - p >= max(n / 5, 5)


def _lines(z: Array, targets: Array) -> list[Lines]:
    """The columns that stand out, and then the rest, so that each lot is shrunk on its own."""
    columns, scales = unit_columns(z.T)
    picked = np.zeros(len(columns), bool)
    for target in targets if len(columns) else ():
        picked[step_forward(columns, target)[0]] = True
    lots = (np.flatnonzero(lot & (scales > 0)) for lot in (picked, ~picked))
    means = z.mean(axis=0)
    return [Lines(lot, means[lot], scales[lot]) for lot in lots if len(lot)]


def _tied_share(values: Array) -> float:
    return float(np.unique(values, return_counts=True)[1].max() / len(values))
