"""What a reviewer sees: verdicts, figures and pages."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pipeline.planning.experiment import Selection, Setting
from pipeline.planning.invocation import Invocation
from pipeline.planning.plan import Plan
from pipeline.planning.selection import select
from pipeline.planning.task import Series
from pipeline.record.measures import RATE, measured
from pipeline.record.results import Record
from pipeline.record.summary import Z95, error_column, paired_differences, summarise, wilson
from pipeline.report.cautions import cautions
from pipeline.report.claims import Verdict, judge
from pipeline.report.labels import Labels
from pipeline.system.errors import UserError

_MINUTES_FOR_A_TRY = 30


@dataclass(frozen=True)
class Facet:
    """A panel at one place in the grid: one plot, or one table."""

    panel: str
    title: str
    series: tuple[Series, ...]
    settings: tuple[tuple[str, Setting], ...] = ()


@dataclass(frozen=True)
class Report:
    plan: Plan
    invocation: Invocation
    results: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    verdicts: list[Verdict]
    cautions: list[str]
    replaced: set[str]
    """The `origins` of rows that the record no longer stands by."""

    @classmethod
    def of(cls, plan: Plan, invocation: Invocation) -> Self:
        record = Record.read(plan)
        results = record.results()
        if results.empty:
            command = invocation.command()
            raise UserError(f"{plan.folder} holds no rows of this config. Make them:\n  {command}")
        verdicts = [judge(claim, plan, results) for claim in plan.experiment.claims]
        return cls(
            plan,
            invocation,
            results,
            summarise(results, plan.config.alpha, plan.columns),
            paired_differences(plan, results),
            [_with_way_on(verdict, verdicts, invocation) for verdict in verdicts],
            list(cautions(record, results)),
            record.replaced(),
        )

    @property
    def files(self) -> list[Path]:
        """All that was published from it."""
        paths = [*self.plan.folder.glob("[!.]*"), *self.plan.folder.glob("figures/[!.]*")]
        return sorted(path for path in paths if path.is_file())

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.plan)

    @cached_property
    def facets(self) -> list[Facet]:
        facets, present = [], [self.plan.series[k] for k in self._summary_places]
        for panel in self.summary["panel"].unique():
            series = [each for each in present if each.panel == panel]
            choices: dict[str, dict[Setting, None]] = {}
            for key, value in (pair for each in series for pair in each.grid):
                if key in self.labels.facets:
                    choices.setdefault(key, {})[value] = None
            for values in product(*choices.values()):
                settings = dict(zip(choices, values, strict=True))
                words = [self.labels.panel(panel), *map(self.labels.setting, choices, values)]
                if members := select(series, Selection.model_validate({"grid": settings})):
                    facets.append(Facet(panel, ", ".join(words), members, tuple(settings.items())))
        return facets

    def summary_of(self, series: tuple[Series, ...]) -> pd.DataFrame:
        return self.summary[np.isin(self._summary_places, self._positions(series))]

    def rows_of(self, series: tuple[Series, ...]) -> pd.DataFrame:
        return self.results[np.isin(self._result_places, self._positions(series))]

    def pivot(self, facet: Facet, column: str) -> pd.DataFrame:
        """One column of the summary, with methods down and swept values across."""
        rows = self.summary_of(facet.series)
        table = rows.reindex(columns=["method", "value", column])
        table = table.pivot(index="method", columns="value", values=column)
        return table.reindex(index=rows["method"].unique(), columns=rows["value"].unique())

    def intervals(self, measure: str) -> pd.DataFrame:
        """For each row of the summary, the ends of a 95% interval. A rate's is Wilson's."""
        parts = measured(self.results, measure, self.plan.config.alpha, self.plan.columns)
        mean, error = self.summary.reindex(columns=[measure, error_column(measure)]).T.to_numpy()
        if measure == RATE or parts.dropna().isin([0, 1]).all():
            counts = parts.groupby(self._result_places).count()[self._summary_places]
            low, high = wilson(pd.Series(mean), pd.Series(counts.to_numpy()))
        else:
            low, high = pd.Series(mean - Z95 * error), pd.Series(mean + Z95 * error)
            low = low.clip(0 if parts.min() >= 0 else None)
        return pd.DataFrame({"mean": mean, "low": low, "high": high})

    def _positions(self, series: tuple[Series, ...]) -> list[int]:
        members = set(series)
        return [k for k, each in enumerate(self.plan.series) if each in members]

    @cached_property
    def _summary_places(self) -> list[int]:
        return list(self.plan.places(self.summary))

    @cached_property
    def _result_places(self) -> pd.Series:
        return pd.Series(self.plan.places(self.results))


def _with_way_on(verdict: Verdict, others: list[Verdict], invocation: Invocation) -> Verdict:
    """An open verdict ends with what would settle it."""
    if not verdict.needs:
        return verdict
    if forecast := verdict.forecast:
        minutes = max(math.ceil(forecast.seconds / 60), 1)
        way = (
            f"If these estimates stand, about {forecast.replicates:,} more replicates would settle "
            f"it, in about {minutes:,} minute{'s' * (minutes > 1)} on one core. To go on:"
        )
    else:
        way = "An estimate is so near its limit that more replicates may never settle it. To try:"
    # The quicker claims go first, and times vary.
    turn = sum(each.seconds for each in others if each.forecast and each.seconds <= verdict.seconds)
    allowed = 2 * math.ceil(turn / 60) + (1 if forecast else _MINUTES_FOR_A_TRY)
    command = invocation.setting(f"settle.minutes={allowed}").command()
    return replace(verdict, evidence=[*verdict.evidence, f"{way} {command}"])
