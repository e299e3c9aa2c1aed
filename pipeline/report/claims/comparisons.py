"""The comparisons that a check consists of, and what the rows say about each."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pipeline.planning.experiment import AXES, Baseline, Check, Selection
from pipeline.planning.plan import Plan
from pipeline.planning.selection import select
from pipeline.planning.task import Series
from pipeline.record.measures import measured
from pipeline.report.claims.intervals import Array, Estimate, Scores

LEAST_REPLICATES, LEAST_DATA_SETS = 10, 50


@dataclass(frozen=True)
class Comparison:
    """The mean over some series, alone or against that over others.

    With a baseline and no others, it stands for a comparison that the experiment cannot make.
    """

    check: Check
    ours: tuple[Series, ...]
    theirs: tuple[Series, ...] = ()

    @property
    def baseline(self) -> Baseline | None:
        return self.check.minus or self.check.over

    @property
    def series(self) -> set[Series]:
        return {*self.ours, *self.theirs}

    @property
    def sides(self) -> list[tuple[tuple[Series, ...], str]]:
        """The series and the measure of each mean."""
        measure, baseline = self.check.measure, self.baseline
        theirs = [(self.theirs, baseline.measure or measure)] if baseline else []
        return [(self.ours, measure), *theirs]

    @property
    def least_replicates(self) -> int:
        data_sets = len({each.scenario_definition.identity for each in self.ours})
        return max(LEAST_REPLICATES, -(-LEAST_DATA_SETS // data_sets))


def comparisons_of(check: Check, plan: Plan) -> Iterator[Comparison]:
    grid, baseline = plan.experiment.grid, check.minus or check.over
    apart = [axis for axis in (*AXES, *grid) if axis not in check.pool]
    # A parameter that is part of the methods' names is pooled along with them.
    apart = [axis for axis in apart if axis in AXES or not grid[axis].suffix]
    for ours in _groups(select(plan.whole, check), apart):
        if baseline is None:
            yield Comparison(check, ours)
            continue
        settings: dict[str, list[Any]] = {}
        for key, value in (pair for each in ours for pair in each.grid):
            if not (baseline.methods and grid[key].suffix):
                settings.setdefault(key, []).append(value)
        others = Selection(
            panels=list({each.panel for each in ours}),
            values=baseline.values or list({each.value for each in ours}),
            methods=baseline.methods or list({each.entry for each in ours}),
            grid=settings | baseline.grid,
        )
        axes = [axis for axis in apart if axis in grid and axis not in baseline.grid]
        axes += ["methods"] * ("methods" in apart and baseline.methods is not None)
        axes += ["values"] * ("values" in apart)
        rivals = select(plan.whole, others)
        for theirs in _groups(rivals, axes):
            if (paired := _beside(ours, theirs)) != theirs or baseline.measure:
                yield Comparison(check, paired, theirs)
        paired = _beside(ours, rivals)
        if check.panels and paired != ours:
            yield Comparison(check, tuple(each for each in ours if each not in paired))


def _beside(ours: tuple[Series, ...], theirs: tuple[Series, ...]) -> tuple[Series, ...]:
    """Those in the panels that have a baseline."""
    panels = {each.panel for each in theirs}
    return tuple(each for each in ours if each.panel in panels)


def _groups(series: Iterable[Series], axes: Sequence[str]) -> list[tuple[Series, ...]]:
    groups: dict[tuple[object, ...], list[Series]] = {}
    for each in series:
        place = {
            "panels": each.panel,
            "values": each.value,
            "methods": each.method,
            **dict(each.grid),
        }
        groups.setdefault(tuple(map(place.get, axes)), []).append(each)
    return list(map(tuple, groups.values()))


class Evidence:
    """The results as tables of replicates by series, each cut off at some number of replicates."""

    def __init__(self, plan: Plan, results: pd.DataFrame, alpha: float) -> None:
        self._plan, self._results, self._alpha = plan, results, alpha
        self._places = plan.places(results)
        self._column = {series: k for k, series in enumerate(plan.series)}
        self._table = cache(self._tabulate)

    def is_complete(self, comparison: Comparison, replicates: int) -> bool:
        return not np.isnan(self._columns(comparison.series, None, replicates)).any()

    def failed(self, comparison: Comparison, replicates: int) -> tuple[int, int]:
        """The number of replicates that failed rows have cost it, and the number computed."""
        failed = self._columns(comparison.series, None, replicates)
        return int((failed == 1).any(axis=1).sum()), int((~np.isnan(failed)).all(axis=1).sum())

    def unmeasured(self, comparison: Comparison, replicates: int) -> int:
        """The number of replicates with a row that lacks its measure, though it did not fail."""
        sound = (self._columns(comparison.series, None, replicates) == 0).all(axis=1)
        tables = [self._columns(*side, replicates) for side in comparison.sides]
        return int(np.isnan(np.hstack(tables)[sound]).any(axis=1).sum())

    def estimate(self, comparison: Comparison, replicates: int) -> tuple[int, Estimate | None]:
        """The number of replicates that all its series have, and an estimate if they suffice.

        Methods share their data, and panels may too, so each replicate gives just one number.
        """
        check, baseline, sides = comparison.check, comparison.baseline, comparison.sides
        if baseline and not comparison.theirs:
            return 0, None
        tables = [self._columns(series, measure, replicates) for series, measure in sides]
        whole = ~np.isnan(np.hstack(tables)).any(axis=1)
        if (count := int(whole.sum())) < comparison.least_replicates:
            return count, None
        scores = [
            Scores.of(table[whole], _largest_share(series))
            for table, (series, _) in zip(tables, sides, strict=True)
        ]
        if baseline is None:
            return count, Estimate.mean(*scores)
        return count, Estimate.ratio(*scores) if check.over else Estimate.difference(*scores)

    def lacking(self, series: Series, replicates: int) -> int:
        stored = self._results["replicate"][self._places == self._column[series]]
        return replicates - int((stored < replicates).sum())

    def seconds(self, series: Series) -> float:
        """For one row."""
        seconds = self._columns([series], "seconds", self._plan.config.replicates)
        return float(np.nansum(seconds) / max((~np.isnan(seconds)).sum(), 1))

    def _columns(self, series: Iterable[Series], measure: str | None, replicates: int) -> Array:
        # The last column is empty, and stands for the series that `only` leaves out.
        return self._table(measure, replicates)[:, [self._column.get(each, -1) for each in series]]

    def _tabulate(self, measure: str | None, replicates: int) -> Array:
        """With no measure, 1 where a row failed and 0 where it did not."""
        rows = self._results[early := (self._results["replicate"] < replicates).to_numpy()]
        table = np.full((replicates, len(self._plan.series) + 1), np.nan)
        table[rows["replicate"], self._places[early]] = (
            measured(rows, measure, self._alpha, self._plan.columns)
            if measure
            else rows["error"].notna()
        )
        return table


def _largest_share(series: Sequence[Series]) -> float:
    return max(Counter(each.scenario_definition.identity for each in series).values()) / len(series)
