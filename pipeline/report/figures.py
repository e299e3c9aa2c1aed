"""The figures, as PNG and PDF."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from pipeline.planning.selection import select
from pipeline.record.measures import RATE
from pipeline.report import Facet, Report
from pipeline.report.labels import capitalised
from pipeline.report.styles import styles
from pipeline.system.files import writing

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
    "lines.markeredgewidth": 0.7,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "text.parse_math": False,  # Labels are the user's text.
}
_MOST_TICKS, _MOST_NAMES = 8, 60
_INCHES, _INCHES_PER_NAME = 3.3, 0.15  # of a plot's width
_MOST_PLOTS_BY_VALUE = 20
_GREY = "#555555"


def draw_all(report: Report) -> None:
    with matplotlib.rc_context(_SETTINGS):
        for name, draw in {"rates": _rates, "null": _null}.items():
            figure = draw(report)
            for kind, undated in (("png", None), ("pdf", {"CreationDate": None})):
                path = report.plan.folder / "figures" / f"{name}.{kind}"
                if figure is None:
                    path.unlink(missing_ok=True)
                    continue
                with writing(path) as file:
                    figure.savefig(file, format=kind, dpi=150, metadata=undated)
                figure.set_layout_engine("none")  # It is laid out now, which is the slow part.


def _rates(report: Report) -> Figure:
    experiment, facets = report.plan.experiment, report.facets
    names = max(len({s.value for s in each.series if isinstance(s.value, str)}) for each in facets)
    width = max(_INCHES, _INCHES_PER_NAME * min(names, _MOST_NAMES))
    figure, axes = _grid(len(experiment.measures) * len(facets), _columns(report), width)
    for k, measure in enumerate(experiment.measure_names):
        own, intervals = axes[k * len(facets) : (k + 1) * len(facets)], report.intervals(measure)
        for ax, facet in zip(own, facets, strict=True):
            rows = report.summary_of(facet.series)
            places = _lay_out_values(ax, rows["value"].unique(), report)
            _draw_methods(ax, rows[["method", "value"]].join(intervals), places, report)
            _draw_guides(ax, rows, measure, places, report)
            ax.set(title=_wrapped(facet.title), xlabel=report.labels.axis(facet.panel))
            ax.set(ylabel=_wrapped(capitalised(report.labels.measure(measure)), 30))
        # From zero, unless that would squash the differences that matter.
        ends = [end for ax in own if ax.has_data() for end in ax.get_ylim()] or [0, 1]
        grounded = measure != "coverage" and min(ax.dataLim.y0 for ax in own) >= 0
        for ax in own:
            ax.set_ylim(0 if grounded else min(ends), max(ends))
    return _with_legend(figure)


def _columns(report: Report) -> int | None:
    """With a grid, the values of its last parameter stand side by side."""
    keys = report.labels.facets
    count = report.summary[keys[-1]].nunique() if keys else 0
    return count if 1 < count <= 5 and len(report.facets) % count == 0 else None


def _lay_out_values(ax: Axes, values: Sequence[Any], report: Report) -> dict[Any, float]:
    sweep = report.plan.experiment.sweep
    numeric = not isinstance(values[0], str) and np.isfinite(values).all()
    places = {value: float(value if numeric else k) for k, value in enumerate(values)}
    if sweep.log and numeric and min(values) > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    # A number can be read between its neighbours, and a name cannot.
    shown = values[:: math.ceil(len(values) / (_MOST_TICKS if numeric else _MOST_NAMES))]
    labels = [value if isinstance(value, str) else f"{value:g}" for value in shown]
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 32 else {}
    slanted = {"rotation": 90, "fontsize": 7} if len(labels) > _MOST_TICKS else slanted
    ax.set_xticks([places[value] for value in shown], labels, **slanted)
    if not numeric:
        ax.set_xlim(-0.6, len(values) - 0.4)
    return places


def _draw_methods(ax: Axes, rows: pd.DataFrame, places: dict[Any, float], report: Report) -> None:
    groups, looks = rows.dropna(subset="mean").groupby("method", sort=False), styles(report.plan)
    scale = ax.xaxis.get_transform()
    span = np.ptp(scale.transform(np.array(list(places.values())))) or 1.0
    for k, (method, points) in enumerate(groups):
        # Side by side, so that the intervals do not hide each other.
        step = min(0.016, min(0.08, 0.7 / len(places)) / len(groups))
        nudge = span * (k - (len(groups) - 1) / 2) * step
        x = scale.transform(points["value"].map(places).to_numpy()) + nudge
        y = points["mean"]
        errors = np.array([y - points["low"], points["high"] - y]).clip(0)
        look = dict(looks[method])
        if not report.plan.experiment.sweep.ordered:
            look["linestyle"] = "none"
        label = _in_legend(method, report)
        ax.errorbar(scale.inverted().transform(x), y, errors, elinewidth=0.7, label=label, **look)


def _draw_guides(
    ax: Axes, rows: pd.DataFrame, measure: str, places: dict[Any, float], report: Report
) -> None:
    experiment, alpha = report.plan.experiment, report.plan.config.alpha
    if measure in (aims := {RATE: alpha, "coverage": 1 - alpha, "bias": 0}):
        ax.axhline(aims[measure], color=_GREY, linewidth=0.8, zorder=1)
    guides = experiment.guides if measure == experiment.measures[0].name else []
    for guide, dashes in zip(guides, cycle(["-.", "--", ":"]), strict=False):
        if guide in rows:
            means = rows.groupby("value", sort=False)[guide].mean()
            colour, name = "#117733" if "lower" in guide else _GREY, report.labels.measure(guide)
            ax.plot(means.index.map(places), means, label=name, color=colour, linestyle=dashes)


def _null(report: Report) -> Figure | None:
    """Each method's rejection rate at every level, on scales that spread out the small levels."""
    plots = [(facet.title, report.rows_of(facet.series)) for facet in _null_facets(report)]
    plots = [(title, rows.dropna(subset="pvalue")) for title, rows in plots]
    if not (plots := [(title, rows) for title, rows in plots if not rows.empty]):
        return None
    figure, axes = _grid(len(plots), min(len(plots), 5) if len(plots) > 9 else None)
    counts = [rows.groupby("method").size().min() for _, rows in plots]
    least, looks = min(max(1 / max(counts), 1e-4), 0.01), styles(report.plan)
    levels = np.geomspace(least, 1, 200)
    ticks = [tick for tick in (0.0001, 0.001, 0.01, 0.05, 0.2, 1) if tick >= least]
    for ax, (title, rows), count in zip(axes, plots, counts, strict=True):
        low, high = binom.ppf([[0.025], [0.975]], count, levels) / count
        ax.fill_between(levels, low.clip(least / 2), high.clip(least / 2), color="#e4e4e4", lw=0)
        ax.plot(levels, levels, color=_GREY, linewidth=0.8)
        for k, (method, pvalues) in enumerate(rows.groupby("method", sort=False)["pvalue"]):
            shares = np.searchsorted(np.sort(pvalues), levels, side="right") / len(pvalues)
            look: dict[str, Any] = {**looks[method], "label": _in_legend(method, report)}
            ax.plot(levels, np.where(shares, shares, np.nan), markevery=(7 * k % 40, 40), **look)
        ax.set(title=_wrapped(title), xlabel="Level", ylabel="Share of p-values ≤ level")
        ax.set(xscale="log", yscale="log", xlim=(least, 1), ylim=(least, 1.1))
        ax.minorticks_off()
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    return _with_legend(figure)


def _null_facets(report: Report) -> list[Facet]:
    """One for each swept value, unless that makes too many, since errors could cancel in a pool."""
    null = report.plan.experiment.under_null
    pooled = [replace(each, series=select(each.series, null)) for each in report.facets if null]
    apart = [
        Facet(
            facet.panel,
            f"{facet.title}, {report.labels.value(facet.panel, value)}",
            tuple(each for each in facet.series if each.value == value),
        )
        for facet in pooled
        for value in dict.fromkeys(each.value for each in facet.series)
    ]
    if len(apart) <= _MOST_PLOTS_BY_VALUE:
        return apart
    return [replace(each, title=f"{each.title}, values pooled") for each in pooled]


def _in_legend(method: Any, report: Report) -> str:
    """Matplotlib would hide a label that starts with an underscore."""
    label = report.labels.method(method)
    return " " * label.startswith("_") + label


def _wrapped(text: str, width: int = 36) -> str:
    return textwrap.fill(text, width)


def _grid(count: int, columns: int | None, width: float = _INCHES) -> tuple[Figure, list[Axes]]:
    columns = columns or min(count, 2 if count == 4 or width > _INCHES else 3)
    rows = math.ceil(count / columns)
    size = max(6.5, width * columns), (3.4 if count == 1 else 2.7) * rows
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _with_legend(figure: Figure) -> Figure:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        labels = list(entries)
        columns = max(1, int(figure.get_figwidth() / (0.75 + 0.062 * max(map(len, labels)))))
        figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
        handles = [entries[label] for label in labels]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
