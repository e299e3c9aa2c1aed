"""The summary as tables for a reader, and those tables in LaTeX."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from pipeline.record.summary import error_column
from pipeline.report import Report
from pipeline.report.labels import capitalised, number, shown

_MOST_COLUMNS = 7
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # At the start of a row, these would be options.
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "−": "$-$",
    "\n": " ",
    **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
    **{
        letter: f"$\\{name.title() if letter.isupper() else name}$".replace("amda", "ambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower()]
    },
}


@dataclass(frozen=True)
class Cell:
    mean: str = ""
    error: str = ""
    replicates: int | None = None
    """If they are not as many as were planned."""


@dataclass(frozen=True)
class Table:
    measure: str
    title: str
    axis: str
    values: list[str]
    rows: dict[str, list[Cell]]


def tables(report: Report) -> Iterator[Table]:
    labels, planned = report.labels, report.plan.config.replicates

    def cell(mean: float, error: float, count: float) -> Cell:
        if pd.isna(mean):
            return Cell()
        shown_error = "" if pd.isna(error) else number(error)
        return Cell(number(mean), shown_error, None if count == planned else int(count))

    for measure in report.plan.experiment.measure_names:
        for facet in report.facets:
            columns = measure, error_column(measure), "replicates"
            means, errors, counts = (report.pivot(facet, column) for column in columns)
            rows = {
                labels.method(name): list(map(cell, row, errors.loc[name], counts.loc[name]))
                for name, row in means.dropna(how="all").iterrows()
            }
            heads = capitalised(labels.measure(measure)), facet.title, labels.axis(facet.panel)
            if rows:
                yield Table(*heads, list(map(shown, means.columns)), rows)


def latex(report: Report) -> str:
    """Needs the package booktabs. A wide table is cut into several."""
    config = report.plan.config
    note = (
        f"Monte Carlo standard errors are in parentheses. The level is {config.alpha:g}, with "
        f"{config.replicates:,} replicates unless a count in brackets says otherwise."
    )
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables(report):
        for start in range(0, len(table.values), _MOST_COLUMNS):
            part = slice(start, start + _MOST_COLUMNS)
            width = len(table.values[part])
            lines += [
                "",
                r"\begin{table}[htbp]\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{_text(f'{table.measure}: {table.title}. {note}')}}}",
                rf"\begin{{tabular}}{{l{'r' * width}}}\toprule",
                rf" & \multicolumn{{{width}}}{{c}}{{{_text(table.axis)}}} \\",
                rf"Method & {' & '.join(map(_text, table.values[part]))} \\ \midrule",
                *(_row(method, cells[part]) for method, cells in table.rows.items()),
                r"\bottomrule\end{tabular}\end{table}",
            ]
    return "\n".join([*lines, ""])


def _text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text)


def _row(method: str, cells: list[Cell]) -> str:
    """Errors go under their means, so that the table fits a page."""
    lines = [
        [_text(method), *(_maths(cell.mean) for cell in cells)],
        ["", *(f"({_maths(cell.error)})" if cell.error else "" for cell in cells)],
        ["", *(f"[{cell.replicates}]" if cell.replicates else "" for cell in cells)],
    ]
    return " \\\\\n".join(" & ".join(line) for line in lines if any(line)) + r" \\[2pt]"


def _maths(digits: str) -> str:
    power = re.sub(r"e([+-]\d+)", lambda found: rf"\cdot10^{{{int(found[1])}}}", digits)
    return f"${power}$" if digits else ""
