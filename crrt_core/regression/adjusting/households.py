"""A level, and any slopes, for each of very many small groups, as a household's income marks out.

As features they would be too many to weigh or to store. But their indicators do not overlap, so
they are orthogonal as they stand, and a sparse matrix takes them all out.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from crrt_core.adjusted import Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, principal_axes
from crrt_core.regression.adjusting.shapes import grouped_in, variables_in
from crrt_core.regression.adjusting.slopes import Slopes, unequal_slopes
from crrt_core.regression.adjusting.survey import standard
from crrt_core.regression.adjusting.variables import Rows, Sorted

_CLEARLY = 3.0  # a z score
_ROUNDING = 1e-3  # the share of a term that is left where a group has no room for it
_LOST = 100.0  # an axis is dropped if the groups leave less of it than this many roundings
_MOST_SLOPES = 4  # for each group
_FEW_MOVE = 2 / 3  # of the pairs of rows that share a group, the share that part in another column
_MOST_CROSSED, _MOST_ENTRIES = 2000, 50_000_000  # groups, and groups × rows
_CROWDED = 0.4, 0.9  # values for each row: too many for the search's room, yet with ties
_TOO_FINE, _ORDINARY = 0.2, 30  # axes for each value, and the most that an ordinary curve takes


@dataclass(frozen=True)
class Levels:
    """One for each value of a column."""

    rows: Rows
    column: Sorted
    slopes: tuple[Slopes, ...] = ()
    is_complete: bool = True
    """Whether no other slopes differ."""
    crossed: tuple[Sorted, ...] = ()
    """More columns with levels, as firms beside workers. These overlap, and are held as axes."""

    @property
    def columns(self) -> tuple[Sorted, ...]:
        return (self.column, *self.crossed)

    @property
    def words(self) -> list[str]:
        levels = (f"a level for each value of {each.variable.name}" for each in self.columns)
        return [*levels, *(each.shape.words for each in self.slopes)]

    def next_among(self, crowded: list[Sorted], before: Array, after: Array) -> Sorted | None:
        """A column that needs levels too, by the residuals before and after these were taken out.

        If most workers stay with their firm, too little is left to show what a firm's rows share.
        So for such whole numbers, what showed before is enough.
        """
        others = [each for each in crowded if each not in self.columns]
        rows = self.column.counts[self.column.ranks] > 1
        numbers = (c for c in others if c.is_ordered and not (c.different % 1).any())
        sticky = [c for c in numbers if 0 < _apart(c, self.column)[rows].mean() < _FEW_MOVE]
        return most_alike(others, after, self.column) or most_alike(sticky, before)

    def crossed_with(self, column: Sorted) -> Self | None:
        """None if the groups would be too many."""
        first, *rest = *self.columns, column
        if not self.slopes:
            first, *rest = sorted([first, *rest], key=lambda each: -len(each.counts))
        most = min(_MOST_CROSSED, _MOST_ENTRIES // len(column.ranks))
        fits = sum(len(each.counts) for each in rest) <= most
        return replace(self, column=first, crossed=tuple(rest)) if fits else None

    def beside(self, axes: Array, root: Array) -> Span:
        """Their span with that of `axes`, in rows that are multiplied by `root`."""
        axes = axes.astype(np.float32, copy=False)  # or the levels' rounding would pass for axes
        ranks, places, levels = self.column.ranks, np.arange(len(root)), Span(axes[:0])
        along = tuple(axis for each in self.slopes for axis in each.axes)
        blocks: list[sparse.csr_array] = []
        # From each group's first row, since a week of a diary is tiny beside the years of a study.
        points, firsts = self.rows.coordinates(along), np.unique(ranks, return_index=True)[1]
        for term in (root, *(root * (points - points[:, firsts[ranks]]))):
            left = levels.project(term[None])[0]
            lengths, whole = (np.sqrt(np.bincount(ranks, each**2)) for each in (left, term))
            entries = left / np.where(lengths > _ROUNDING * whole, lengths, np.inf)[ranks]
            blocks.append(sparse.csr_array((entries.astype(np.float32), (ranks, places))))
            levels = replace(levels, levels=sparse.vstack(blocks, format="csr"))
        left = levels.project(np.vstack([axes, *(_indicators(c, root) for c in self.crossed)]))
        return replace(levels, axes=principal_axes(left, _LOST)[1].astype(np.float32) @ left)


def _indicators(column: Sorted, root: Array) -> Array:
    """Of length 1, in rows that are multiplied by `root`."""
    indicators, ranks = np.zeros((len(column.counts), len(root)), np.float32), column.ranks
    indicators[ranks, np.arange(len(root))] = root / np.sqrt(np.bincount(ranks, root**2))[ranks]
    return indicators


def left_by_search(columns: list[Sorted], basis: Basis) -> list[Sorted]:
    """Columns with more groups than the search tries, or than it had room for in the end."""
    return [each for each in columns if each.has_many_groups or _lacked_room(each, basis)]


def _lacked_room(column: Sorted, basis: Basis) -> bool:
    """Only beside levels: a wide z fills the room too, and some ties look alike by chance."""
    if basis.room or not grouped_in(each.shape for each in basis.blocks):
        return False
    count, n = len(column.counts), len(column.ranks)
    return bool(column.variable.is_a_column and np.sqrt(n) < count < _CROWDED[1] * n)


def half_levelled(columns: list[Sorted], basis: Basis) -> list[Sorted]:
    """Columns of many groups that the search fitted in part, which hides what the rest share.

    It ran out of room for their levels, or took them for many steps or a very fine curve.
    """

    def is_half_levelled(column: Sorted) -> bool:
        count, n = len(column.counts), len(column.ranks)
        own = [each for each in basis.blocks if variables_in(each.shape) == {column.variable}]
        if _lacked_room(column, basis) and grouped_in(each.shape for each in own):
            return True
        is_crowded = column.has_many_groups or _CROWDED[0] < count / n < _CROWDED[1]
        spent = sum(len(each.mixing) for each in own)
        return is_crowded and spent > max(_TOO_FINE * count, _ORDINARY)

    return list(filter(is_half_levelled, columns))


def levels_among(
    crowded: list[Sorted], alike: Sorted | None, columns: list[Sorted], basis: Basis
) -> Levels | None:
    """Of the column whose groups are `alike`, or else of one whose slopes in `columns` differ."""
    slopes = unequal_slopes([alike] if alike else crowded, columns, basis, basis.probe)
    if not (column := slopes.groups if slopes else alike):
        return None
    levels = Levels(basis.rows, column)
    while slopes and len(levels.slopes) < _MOST_SLOPES:
        levels = replace(levels, slopes=(*levels.slopes, slopes))
        left = levels.beside(basis.axes, basis.root).project(basis.probe)
        slopes = unequal_slopes([column], columns, basis, standard(left))
    return replace(levels, is_complete=not slopes)


def most_alike(
    columns: list[Sorted], residuals: Array, levelled: Sorted | None = None
) -> Sorted | None:
    """The column whose equal values go most clearly with like (q, n) residuals, if any does.

    These may have lost the levels of another column already.
    """
    if not columns or not len(residuals):
        return None
    # What x and y share is plainest in their sum or their difference.
    tried = [*residuals, residuals[0] + residuals[-1], residuals[0] - residuals[-1]]

    def score(column: Sorted) -> float:
        apart = _apart(column, levelled) if levelled else 1.0
        return max(likeness(column, each[None], apart) for each in tried)

    scores = [score(column) for column in columns]
    return columns[np.argmax(scores)] if max(scores) > _CLEARLY else None


def likeness(column: Sorted, residuals: Array, apart: Array | float = 1.0) -> float:
    """A z score for (q, n) residuals, each against its own in the other rows of a group.

    It is studentised by group, so that a few large ones, which other shapes can fit, never suffice.
    `apart` is the share of each row's square that its group's sum would show by chance.
    """
    sums = np.array([np.bincount(column.ranks, each) for each in residuals])
    squares = np.bincount(column.ranks, np.square(residuals).sum(axis=0) * apart)
    products = (np.square(sums).sum(axis=0) - squares) / column.counts
    products = (products * (squares > 0))[column.counts > 1]
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))


def _apart(column: Sorted, levelled: Sorted) -> Array:
    """The share of a row's fellows in `levelled` that are not its fellows in `column`.

    Residuals that share a level cancel, which would hide what classes share within schools.
    """
    pairs = column.ranks * np.int64(len(levelled.counts)) + levelled.ranks
    _, cells, both = np.unique(pairs, return_inverse=True, return_counts=True)
    sizes = levelled.counts[levelled.ranks]
    return np.asarray((sizes - both[cells]) / np.maximum(sizes - 1, 1))
