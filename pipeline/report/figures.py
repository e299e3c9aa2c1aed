"""The figures, as PNG and PDF."""

import math
from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.planning.plan import select
from pipeline.record.results import LABELS
from pipeline.record.summary import RATE, Z95
from pipeline.report import Report
from pipeline.report.styles import style
from pipeline.system.files import writing

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "text.parse_math": False,  # Labels are the user's text.
}
_MOST_TICKS = 8
_GREY = "#555555"


def draw_all(report: Report) -> None:
    with matplotlib.rc_context(_SETTINGS):
        for name, figure in {"rates": _rates(report), "null": _null(report)}.items():
            for kind, undated in (("png", None), ("pdf", {"CreationDate": None})):
                path = report.plan.folder / "figures" / f"{name}.{kind}"
                if figure is None:
                    path.unlink(missing_ok=True)
                    continue
                with writing(path) as file:
                    figure.savefig(file, format=kind, dpi=150, metadata=undated)
                figure.set_layout_engine("none")  # It is laid out now, which is the slow part.


def _rates(report: Report) -> Figure:
    experiment, summary = report.plan.experiment, report.summary
    plots = list(product(experiment.measures, report.panels))
    figure, axes = _grid(len(plots))
    for ax, (measure, panel) in zip(axes, plots, strict=True):
        rows = summary[summary["panel"] == panel]
        places = _lay_out_values(ax, rows["value"].unique(), report)
        _draw_methods(ax, rows, measure, places, experiment.sweep.ordered)
        if measure == RATE:
            alpha = report.plan.config.alpha
            ax.axhline(alpha, color=_GREY, linewidth=0.8, zorder=1)
        guides = experiment.guides if measure == experiment.measures[0] else []
        for guide, dashes in zip(guides, cycle(["-.", "--", ":"]), strict=False):
            if guide in rows:
                means = rows.groupby("value", sort=False)[guide].mean()
                colour, name = "#117733" if "lower" in guide else _GREY, guide.replace("_", " ")
                ax.plot(means.index.map(places), means, label=name, color=colour, linestyle=dashes)
        label = experiment.panels[panel].parameter or experiment.sweep.label
        ax.set(title=panel, ylabel=measure.replace("_", " "))
        ax.set(xlabel=label or experiment.sweep.parameter, ylim=(min(0, ax.dataLim.y0), None))
    return _with_legend(figure)


def _lay_out_values(ax: Axes, values: Sequence[Any], report: Report) -> dict[Any, float]:
    sweep, numeric = report.plan.experiment.sweep, not isinstance(values[0], str)
    places = {value: float(value if numeric else k) for k, value in enumerate(values)}
    if sweep.log and numeric and min(values) > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    shown = values[:: math.ceil(len(values) / _MOST_TICKS)]
    labels = [f"{value:g}" if numeric else value for value in shown]
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 32 else {}
    ax.set_xticks([places[value] for value in shown], labels, **slanted)
    return places


def _draw_methods(
    ax: Axes, rows: pd.DataFrame, measure: str, places: dict[Any, float], joined: bool
) -> None:
    methods = rows.reindex(columns=[*rows.columns.union([measure])]).dropna(subset=measure)
    groups = methods.groupby("method", sort=False)
    scale = ax.xaxis.get_transform()
    span = np.ptp(scale.transform(np.array(list(places.values())))) or 1.0
    for k, (method, points) in enumerate(groups):
        # Side by side, so that the intervals do not hide each other.
        nudge = span * (k - (len(groups) - 1) / 2) * min(0.012, 0.07 / len(groups))
        x = scale.inverted().transform(
            scale.transform(points["value"].map(places).to_numpy()) + nudge
        )
        y = points[measure]
        if measure == RATE:
            errors = np.array([y - points["wilson_low"], points["wilson_high"] - y])
        else:
            errors = Z95 * points.get(f"{measure}_standard_error", 0 * y)
        look: dict[str, Any] = style(method) | ({} if joined else {"linestyle": "none"})
        ax.errorbar(x, y, errors, elinewidth=0.7, label=method, **look)


def _null(report: Report) -> Figure | None:
    plan, under_null = report.plan, report.plan.experiment.under_null
    series = select(plan.series, under_null) if under_null else ()
    keys = pd.DataFrame([(s.panel, plan.stored_value(s), s.method) for s in series], columns=LABELS)
    if keys.empty or (rows := report.results.merge(keys).dropna(subset="pvalue")).empty:
        return None
    panels = rows.groupby("panel", sort=False)
    figure, axes = _grid(len(panels))
    grid = np.arange(201) / 200
    for ax, (panel, part) in zip(axes, panels, strict=True):
        ax.plot([0, 1], [0, 1], color=_GREY, linewidth=0.8)
        for method, pvalues in part.groupby("method", sort=False)["pvalue"]:
            shares = np.searchsorted(np.sort(pvalues), grid, side="right") / len(pvalues)
            ax.plot(grid, shares, label=method, markevery=40, **style(method))
        ax.set(title=panel, xlabel="t", ylabel="share of p-values ≤ t")
    return _with_legend(figure)


def _grid(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = max(6.5, 3.3 * columns), (3.4 if count == 1 else 2.6) * rows
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _with_legend(figure: Figure) -> Figure:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        labels = list(entries)
        columns = max(1, int(figure.get_figwidth() / (0.7 + 0.065 * max(map(len, labels)))))
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
        handles = [entries[label] for label in labels]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
