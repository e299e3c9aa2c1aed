"""What a reviewer sees: verdicts, figures and pages."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from pipeline.planning.invocation import Invocation
from pipeline.planning.plan import Plan
from pipeline.record.results import LABELS, Record
from pipeline.record.summary import RATE, metrics_of, paired_differences, summarise
from pipeline.report.claims import Verdict, judge
from pipeline.system.errors import UserError, unknown


@dataclass(frozen=True)
class Report:
    plan: Plan
    invocation: Invocation
    results: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    verdicts: list[Verdict]
    cautions: list[str]

    @classmethod
    def of(cls, plan: Plan, invocation: Invocation) -> Self:
        record, alpha = Record.read(plan), plan.config.alpha
        results = record.results()
        if results.empty:
            command = invocation.command()
            raise UserError(f"{plan.folder} holds no rows of this config. Make them:\n  {command}")
        return cls(
            plan,
            invocation,
            results,
            summarise(results, alpha),
            paired_differences(results, plan.experiment.measures, alpha),
            [judge(claim, plan, results) for claim in plan.experiment.claims],
            list(_cautions(record, results)),
        )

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


def _cautions(record: Record, results: pd.DataFrame) -> Iterator[str]:
    """What a reader must know before trusting the numbers."""
    plan, experiment = record.plan, record.plan.experiment
    if missing := len(plan.series) * plan.config.replicates - len(results):
        yield f"{missing:,} of the planned rows have not been computed."
    if failures := results["error"].count():
        yield f"{failures:,} rows failed. They are in no rate, which may bias it."
    if count := record.set_aside():
        yield f"{count:,} stored rows are left out, since their code may give other numbers."
    if record.is_patchwork():
        yield (
            "These methods were run by different code, so comparing them may mislead. A run with "
            "no `only` checks them all against the current code."
        )
    checks = [check for claim in experiment.claims for check in claim.checks]
    measures = {*experiment.measures, *experiment.guides, *(check.measure for check in checks)}
    if "seconds" in measures and results.groupby(LABELS)["code"].nunique().max() > 1:
        yield "The times come from several versions of the code. For fresh ones, use a new output."
    known = [RATE, "seconds", *metrics_of(results)]
    for measure in sorted(measures - set(known)) if plan.series == plan.whole else ():
        yield str(unknown("measure", measure, known))
