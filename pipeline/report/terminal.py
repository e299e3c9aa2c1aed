"""The end of a run, in the terminal."""

import pandas as pd
from rich.table import Column, Table
from rich.text import Text

from pipeline.record.results import PRINTED
from pipeline.report import Report
from pipeline.report.labels import capitalised, number, shown
from pipeline.system.console import say, warn

_MOST_VALUES = 7
_COLOURS = {"reproduced": "green", "not reproduced": "red", "inconclusive": "yellow"}


def show(report: Report) -> None:
    plan, counts = report.plan, report.summary["replicates"]
    spread = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    say(f"\n{plan.experiment.title}", style="bold")
    say(f"Level {plan.config.alpha:g}, {spread} replicates.")
    for measure in plan.experiment.measure_names:
        name, sweep = capitalised(report.labels.measure(measure)), plan.experiment.sweep
        say(f"\n{name} by {sweep.label or sweep.parameter}:")
        for facet in report.facets:
            if not (numbers := report.pivot(facet, measure).dropna(how="all")).empty:
                say(_table(facet.title, numbers.rename(index=report.labels.method)))
                say()
    for verdict in report.verdicts:
        say(Text(f"{verdict.verdict.capitalize()}: {verdict.claim}", _COLOURS[verdict.verdict]))
        for sentence in verdict.evidence:
            say(f"  {sentence}")
    if printing := report.results[PRINTED].count():
        say(f"{printing:,} rows printed something. The report shows the first for each method.")
    for caution in report.cautions:
        warn(caution)
    if not (errors := report.results["error"].dropna()).empty:
        warn(
            f"The first failed row said: {errors.iloc[0]}\n"
            "Add action=replay for a traceback, or retry_failed=true to try them again."
        )
    say(f"\nFigure:    {plan.folder / 'figures' / 'rates.png'}")
    say(f"Report:    {plan.folder / 'report.html'}")


def _table(panel: str, numbers: pd.DataFrame) -> Table:
    if numbers.shape[1] > _MOST_VALUES:
        numbers = numbers.agg(["min", "mean", "max"], axis=1)
    heads = (Column(shown(value), justify="right", overflow="fold") for value in numbers.columns)
    table = Table(Column(panel, overflow="fold"), *heads, box=None)
    for method, row in numbers.iterrows():
        table.add_row(method, *("" if pd.isna(each) else number(each) for each in row))
    return table
