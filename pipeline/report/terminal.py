"""The end of a run, in the terminal."""

import pandas as pd
from rich.table import Column, Table
from rich.text import Text

from pipeline.report import Report
from pipeline.system.console import say, warn

_MOST_VALUES = 7
_COLOURS = {"reproduced": "green", "not reproduced": "red", "inconclusive": "yellow"}


def show(report: Report) -> None:
    plan, counts = report.plan, report.summary["replicates"]
    spread = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    say(f"\n{plan.experiment.title}", style="bold")
    say(f"Level {plan.config.alpha:g}, {spread} replicates.")
    for measure in plan.experiment.measures:
        say(f"\n{measure.replace('_', ' ').capitalize()} by {plan.experiment.sweep.parameter}:")
        for panel in report.panels:
            say(_table(panel, report.pivot(panel, measure).dropna(how="all")))
            say()
    for verdict in report.verdicts:
        say(Text(f"{verdict.verdict.capitalize()}: {verdict.claim}", _COLOURS[verdict.verdict]))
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
        table.add_row(method, *("" if pd.isna(number) else f"{number:.3f}" for number in row))
    return table


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
