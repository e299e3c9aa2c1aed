"""Where to look: the few variables in whose cells the residuals are most alike."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from crrt_core.kernels.cells import ORDERED, SIZE, VARIABLE, score_grids
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.variables import Axis, Rows, Sorted, Variable

_CELLS = {1: 256, 2: 16, 3: 8}  # along each axis of a grid on so many variables, at the finest
_MOST_IN = {2: 24, 3: 10}  # only the likeliest variables are tried in pairs, and in threes
_MOST_MULTIPLIED, _MOST_BLENDED = 300, 16
_FALSE_LEAD = 0.007  # the chance of one, among the grids of one size
_MANY = 200  # cells, which are too slow to try if far fewer do better
_NOTABLE = 9.0  # a squared z score
_NEARLY = 0.45  # of the best score: a weaker lead waits its turn
_UNUSED = (0, 1, False)


@dataclass(frozen=True)
class Lead:
    grid: tuple[int, ...]
    groups: tuple[Sorted, ...]
    """The variables whose every value was a cell of its own."""
    ordered: tuple[Sorted, ...]
    cells: int
    score: float
    source: Sorted | None
    """The number in which a cycle was found, if the lead is that cycle alone."""

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset(each.variable for each in (*self.groups, *self.ordered))


class Survey:
    def __init__(
        self,
        rows: Rows,
        variables: list[Variable],
        absorb: bool = False,
        reserves: Iterable[Variable] = (),
    ) -> None:
        """With `absorb`, the levels of a column with many groups are not its concern."""
        self.rows, self.absorb = rows, absorb
        self.columns: list[Sorted] = []
        self.ranks = np.empty((0, len(rows.z)), np.int32)
        self.extend(variables)
        self.reserves = [each for each in reserves if each not in variables]
        """Variables that join it only if the residuals show a pattern along them."""

    def extend(self, variables: list[Variable]) -> None:
        known = {column.variable for column in self.columns}
        new = [Sorted(variable, self.rows) for variable in variables if variable not in known]
        new = [column for column in new if len(column.different) > 1]
        new = [column for column in new if column.is_ordered or column.repeats]
        self.columns += new
        self.ranks = np.vstack([self.ranks, *(column.ranks for column in new)])
        self.counts = np.array([len(column.different) for column in self.columns], np.int64)

    def enlist(self, probe: Array) -> bool:
        """Whether one of the reserves has joined. The survey must then be planned anew."""
        reserves = Survey(self.rows, self.reserves)
        if not reserves.columns:
            return False
        scores = reserves._score_alone(probe, _CELLS[1])
        if scores.max() < -ndtri(_FALSE_LEAD / len(scores)):
            return False
        self.reserves.remove(best := reserves.columns[scores.argmax()].variable)
        self.extend([best])
        return True

    def without(self, columns: list[Sorted]) -> "Survey":
        """A survey of the variables that do not read these columns, to be planned anew."""
        gone, rest = {place for each in columns for place in each.places}, copy(self)
        kept = [j for j, each in enumerate(self.columns) if gone.isdisjoint(each.places)]
        rest.columns = [self.columns[j] for j in kept]
        rest.ranks, rest.counts = self.ranks[kept], self.counts[kept]
        return rest

    def plan(self, probe: Array, fitted: Array) -> None:
        """Choose the grids to score."""
        order = self._by_promise(probe, fitted)
        self.likeliest = [self.columns[j] for j in order[: 2 * _MOST_IN[2]]]
        self.grids = self.planned = self._grids(order)

    def restore(self) -> None:
        """The leads that were dropped may lead somewhere for other residuals."""
        self.grids = self.planned

    @property
    def parts(self) -> tuple[Axis, ...]:
        """The variables that blends are made of."""
        kinds = ("number", "date", "category")
        plain = [each for each in self.likeliest if each.is_ordered and each.variable.kind in kinds]
        return tuple(each.axis for each in plain[:_MOST_BLENDED])

    def leads(self, probe: Array) -> list[Lead]:
        """The best grid of each kind, by its number of variables and whether they are groups."""
        scores, cells = score_grids(self.ranks, self.counts, probe, self.grids)
        sizes = (self.grids[:, :, SIZE] > 1).sum(axis=1)
        clear = scores > -ndtri(_FALSE_LEAD / np.bincount(sizes)[sizes])
        strengths = self._strengths(scores.clip(0) ** 2, sizes) * clear / cells**0.03
        clear &= strengths >= _NEARLY * strengths.max(initial=0)
        grouped = ((self.grids[:, :, SIZE] > 1) & (self.grids[:, :, ORDERED] == 0)).any(axis=1)
        kinds = 2 * sizes + grouped
        best = [np.where(clear & (kinds == k), strengths, -1).argmax() for k in set(kinds[clear])]
        return [
            self._lead(self.grids[g], cells[g], scores[g])
            for g in best
            if not any(
                strengths[h] > strengths[g] and 4 * cells[h] < cells[g] > _MANY for h in best
            )
        ]

    def score_pairs(self, pairs: list[tuple[Sorted, Sorted]], probe: Array) -> Array:
        """On grids with about one row in each cell, which `leads` has no time for."""
        side = int(np.sqrt(probe.shape[1]))
        grids = [
            [*(self._axis(self.columns.index(c), side) for c in pair), _UNUSED] for pair in pairs
        ]
        return score_grids(self.ranks, self.counts, probe, np.array(grids, np.int64))[0]

    def _strengths(self, energies: Array, sizes: Array) -> Array:
        """What each grid shows beyond the grids on fewer of its variables, as a z score."""
        variables = self.grids[:, :, VARIABLE]
        alone = np.zeros(len(self.columns))
        np.maximum.at(alone, variables[sizes == 1, 0], energies[sizes == 1])
        parts = (alone[variables] * (self.grids[:, :, SIZE] > 1)).sum(axis=1)
        beyond = np.where(sizes > 1, energies - parts, energies)
        pairs: dict[frozenset[int], float] = defaultdict(float)
        for g in np.flatnonzero((sizes == 2) & (beyond > _NOTABLE)):
            pair = frozenset(variables[g, :2])
            pairs[pair] = max(pairs[pair], beyond[g])
        for g in np.flatnonzero((sizes == 3) & (beyond > _NOTABLE)):
            beyond[g] -= max(pairs[frozenset(pair)] for pair in combinations(variables[g], 2))
        return np.asarray(np.sqrt(beyond.clip(0)))

    def _lead(self, grid: Array, cells: int, score: float) -> Lead:
        used = [(self.columns[j], ordered) for j, size, ordered in grid if size > 1]
        groups = tuple(column for column, ordered in used if not ordered)
        rest = tuple(column for column, ordered in used if ordered)
        source = used[0][0].variable.source if len(used) == 1 else None
        column = next((each for each in self.columns if each.variable is source), None)
        return Lead(tuple(grid.ravel()), groups, rest, cells, score, column)

    def drop(self, lead: Lead) -> None:
        self.grids = self.grids[(self.grids.reshape(-1, 9) != lead.grid).any(axis=1)]

    def _by_promise(self, probe: Array, fitted: Array) -> list[int]:
        """All the variables, those first that matter most to the fit, alone, or in a product."""
        d, n = self.ranks.shape
        if d <= min(_MOST_IN.values()):
            return list(range(d))
        scores = np.array([1e6 * (each.variable.kind == "blend") for each in self.columns])
        for each in (probe, np.abs(probe), fitted + probe):
            scores += self._score_alone(standard(each), 64).clip(0) ** 2
        few = np.argsort(-scores, kind="stable")[:_MOST_MULTIPLIED]
        ranks = standard(self.ranks[few])
        products = np.sum([((ranks * each) @ ranks.T) ** 2 for each in probe], axis=0)
        typical = (ranks**2 * np.square(probe).mean(axis=0)) @ (ranks**2).T
        scores[few] += ((products / np.maximum(typical, n)).max(axis=1) - 3 * np.log(d)).clip(0)
        return list(np.argsort(-scores, kind="stable"))

    def _score_alone(self, probe: Array, cells: int) -> Array:
        grids = [[self._axis(j, cells), _UNUSED, _UNUSED] for j in range(len(self.columns))]
        return score_grids(self.ranks, self.counts, probe, np.array(grids))[0]

    def _axis(self, j: int, most: int) -> tuple[int, int, bool]:
        count, ordered = len(self.columns[j].different), self.columns[j].is_ordered
        return j, min(count, most) if ordered else count, ordered

    def _grids(self, order: list[int]) -> Array:
        """(grids, 3, 3), as `score_grids` takes them."""
        n, counts, grids = self.ranks.shape[1], self.counts.tolist(), []
        for j, column in enumerate(self.columns):
            if column.is_ordered and counts[j] > 2:
                grids.append([self._axis(j, _CELLS[1]), _UNUSED, _UNUSED])
            if column.repeats and not (self.absorb and column.has_many_groups):
                grids.append([(j, counts[j], False), _UNUSED, _UNUSED])
        for size, most in _MOST_IN.items():
            axes = [self._axis(j, _CELLS[size]) for j in order[:most]]
            grids += [[*subset, *[_UNUSED] * (3 - size)] for subset in combinations(axes, size)]
        for j in order[: _MOST_IN[2]]:
            if self.columns[j].is_ordered and 2 < counts[j] <= n / 10:  # it may be a code
                others = (k for k in order[: _MOST_IN[3]] if k != j)
                grids += [[(j, counts[j], False), self._axis(k, 4), _UNUSED] for k in others]
        array = np.array(grids, np.int64).reshape(-1, 3, 3)
        return np.asarray(array[array[:, :, SIZE].prod(axis=1, dtype=float) <= max(2 * n, 1024)])


def standard(values: Array) -> Array:
    centred = (values - values.mean(axis=1, keepdims=True)).astype(np.float32)
    return np.asarray(centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-20))
