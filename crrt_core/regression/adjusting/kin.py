"""Cancel the bias from small groups of rows that cannot each be given a level.

A sample may hold one row of most households, or the households may share too little to be sure of.
What a household shares still biases the test, from every row. The rows that have company show that
bias, as neighbours do for the offset, so a multiple of their companions' mean cancels most of it.
"""

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from crrt_core.adjusted import Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.households import likeness
from crrt_core.regression.adjusting.variables import Sorted
from crrt_core.regression.projection import Projection

_LARGEST = 10  # rows in a group. The search and the levels see larger ones well.
_FEWEST_PAIRS = 20
_CLEARLY = 5.0  # a z score
_BY_CHANCE = 0.1  # that residuals seem alike in some column
_HEAD_START = 1.0  # in z scores, for groups that the rest of z shows
_DERIVED = 0.9  # the share of a column's variance that coarser ones explain
_FEARED = 2.0  # standard errors of bias, unless the residuals show more
_SHOWN, _HINTED, _BEYOND = 2.5, 1.3, 1.5  # z scores
_SPARSE = 0.4  # the share of the rows that have company


def marking_kin(columns: list[Sorted], likeliest: list[Sorted], residuals: Array) -> Sorted | None:
    """A column whose equal values mark out small groups, as the rest of z or the residuals show.

    x is compared with its companions' x, and y with their y. To choose by x against their y, which
    is what will be subtracted, would be to subtract it when its noise is largest.
    """
    read = [each for each in likeliest if each.variable.is_a_column]
    by_z = {each: _kinship(each, read) for each in read if _has_small_groups(each)}
    grouping = (each for each in columns[::-1] if _has_small_groups(each))
    # A date and its day, if they group the rows alike, are one chance and not two.
    tied = {each.ranks.tobytes(): each for each in grouping if not each.variable.source}
    enough = -ndtri(_BY_CHANCE / max(len(tied), 1))
    margins = {each: likeness(each, residuals) - enough for each in tied.values()}
    if max(by_z.values(), default=0) > _CLEARLY:
        shown = max(by_z, key=by_z.__getitem__)
        margins[shown] = max(likeness(shown, residuals), 0) + _HEAD_START
    return max(margins, key=margins.__getitem__) if max(margins.values(), default=0) > 0 else None


def _has_small_groups(column: Sorted) -> bool:
    sizes = column.counts[column.counts <= _LARGEST]
    return min(int(np.sum(sizes - 1)), len(sizes)) >= _FEWEST_PAIRS


def _kinship(column: Sorted, others: list[Sorted]) -> float:
    """A z score for its ties' being ties of another column too, such as the household's region.

    Rounding makes ties as well, but leaves rows no more alike than those with the next value.
    """
    coarser = [each.ranks for each in others if 2 * len(each.different) < len(column.different)]
    if not coarser:
        return 0.0
    order = np.argsort(column.ranks, kind="stable")
    ranks = column.ranks[order]
    steps, differ = np.diff(ranks) > 0, np.diff(np.array(coarser)[:, order]) != 0
    ties = ~steps & (column.counts[ranks[1:]] <= _LARGEST)
    among, between, usual = (differ[:, pairs].mean(axis=1) for pairs in (ties, steps, ties | steps))
    errors = np.sqrt(usual * (1 - usual) * (1 / ties.sum() + 1 / steps.sum())) + 1e-9
    score = float(np.max((between - among) / errors * (among < between / 2)))
    return 0.0 if score > _CLEARLY and _is_derived(column, coarser) else score


def _is_derived(column: Sorted, coarser: list[Array]) -> bool:
    """As a body mass index is, whose ties are merely those of both height and weight."""
    means = [(np.bincount(each, column.ranks) / np.bincount(each))[each] for each in coarser]
    left = Projection(np.array([*coarser, *means]).T).residuals(column.ranks)
    return bool(left.var() < (1 - _DERIVED) * column.ranks.var())


def _are_alike(column: Sorted, residuals: Array) -> bool:
    """Rounding makes ties in a measurement, but equal serial numbers are seldom chance."""
    return likeness(column, residuals) > (_HINTED if column.is_serial else _SHOWN)


def too_sparse(columns: list[Sorted], residuals: Array) -> Sorted | None:
    """One whose groups are alike, though too few rows have company to show how much."""
    sparse = (c for c in columns if c.counts[c.counts > 1].sum() < _SPARSE * len(c.ranks))
    return next((each for each in sparse if _are_alike(each, residuals)), None)


def outdo_neighbours(column: Sorted, sites: Array, residuals: Array) -> bool:
    """Whether rows that share a value are more alike than those at successive sites."""
    order = np.argsort(sites, kind="stable")
    gaps, ties = np.abs(np.diff(residuals[:, order])).sum(axis=0), np.diff(column.ranks[order]) == 0
    error = gaps.std() * np.sqrt(1 / ties.sum() + 1 / (~ties).sum())
    return bool(gaps[~ties].mean() - gaps[ties].mean() > _BEYOND * error)


class Kin:
    """A symmetric map of (m, n) residuals, to the part of each that its companions vouch for."""

    def __init__(self, column: Sorted, span: Span, residuals: Array) -> None:
        """The (q, n) `residuals` of x and y show how much the groups may share."""
        self.column, self.span, n = column, span, len(column.ranks)
        self.members = sparse.csr_array((np.ones(n, np.float32), column.ranks, np.arange(n + 1)))
        sizes = column.counts[column.ranks]
        weights = ((sizes > 1) & (sizes <= _LARGEST)) / np.maximum(sizes - 1, 1)
        feared = _FEARED**2
        if _are_alike(column, residuals):
            # At worst, the groups have the same levels in x as in y.
            alike = (residuals * self._companions(residuals)) @ weights
            alike = alike.clip(0) / (residuals**2 @ (weights > 0) + 1e-30)
            feared = max(feared, n * alike[0] * alike[-1])
        # The fit weakens what companions show, so the whole bias takes a multiple of
        # 1 / (share × kept). This one has the least squared error.
        share = np.mean(weights > 0)
        multiple = share / (share**2 * span.kept.mean() + weights.mean() / feared)
        self.weights = (multiple * weights).astype(np.float32)
        self.cancels = float(multiple * share * span.kept.mean())
        """The share of the groups' bias."""

    def __call__(self, residuals: Array) -> Array:
        return self.span.project(self.weights * self._companions(residuals))

    def _companions(self, residuals: Array) -> Array:
        return np.asarray((self.members @ (self.members.T @ residuals.T)).T - residuals)
