"""What a reviewer sees: verdicts, figures and pages."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from pipeline.errors import UserError
from pipeline.plan import Plan
from pipeline.report.claims import Verdict, judge
from pipeline.results import Record
from pipeline.summary import paired_differences, summarise


@dataclass(frozen=True)
class Report:
    plan: Plan
    command: str
    results: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    verdicts: list[Verdict]
    set_aside: int

    @classmethod
    def of(cls, plan: Plan, command: str) -> Self:
        record, alpha = Record.read(plan), plan.config.alpha
        results = record.results()
        if results.empty:
            raise UserError(f"{plan.folder} holds no rows of this config. Make them:\n  {command}")
        return cls(
            plan,
            command,
            results,
            summarise(results, alpha),
            paired_differences(results, plan.experiment.measures, alpha),
            [judge(claim, plan, results) for claim in plan.experiment.claims],
            record.set_aside(),
        )

    @property
    def missing(self) -> int:
        return len(self.plan.series) * self.plan.config.replicates - len(self.results)

    @property
    def files(self) -> list[Path]:
        """All that was published from it."""
        paths = [*self.plan.folder.glob("[!.]*"), *self.plan.folder.glob("figures/[!.]*")]
        return sorted(path for path in paths if path.is_file())

    def pivot(self, panel: str, column: str) -> pd.DataFrame:
        """One column of the summary, with methods down and swept values across."""
        rows = self.summary[self.summary["panel"] == panel]
        table = rows.reindex(columns=["method", "value", column])
        table = table.pivot(index="method", columns="value", values=column)
        return table.reindex(index=rows["method"].unique(), columns=rows["value"].unique())

    @property
    def panels(self) -> list[str]:
        return list(self.summary["panel"].unique())
