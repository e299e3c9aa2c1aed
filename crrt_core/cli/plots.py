"""The figures that `--plot` saves."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from crrt_core.cli.checking import Checkup
from crrt_core.result import Result
from crrt_core.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".pdf", ".svg")
_MOST_BARS = 20


def refuse_unusable(path: Path) -> None:
    """Before the work, not after it."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot must end in one of {', '.join(_FORMATS)}, and {path} does not.")
    if not path.parent.is_dir():
        raise ValueError(f"--plot cannot write to {path.parent}, which is not a folder.")


def save(draw: "Callable[[Axes], object]", path: Path) -> list[str]:
    """Returns a note if it could not, since the answer is still worth printing."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(6, 4), layout="constrained")
        draw(figure.add_subplot())
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            return [f"Could not save {path}: {error.strerror}."]
    return []


def finding(result: Result, ax: "Axes") -> None:
    """The histogram, and beside it the effect, if there is one."""
    from matplotlib.figure import Figure

    result.plot(ax)
    if result.effect is not None and isinstance(figure := ax.figure, Figure):
        figure.set_figwidth(13)
        grid = figure.add_gridspec(1, 3)
        ax.set_subplotspec(grid[2])
        result.plot_effect([figure.add_subplot(grid[k]) for k in range(2)])


def selection(found: Selection, ax: "Axes") -> None:
    table = found.table.dropna().sort_values("statistic").tail(_MOST_BARS)
    colours = np.where(table["selected"], "#D55E00", "#BBBBBB")
    ax.barh([str(name) for name in table.index], table["statistic"], color=colours)
    ax.set(xlabel="score", title=f"In orange: selected at a false discovery rate of {found.fdr:g}")


def checkup(result: Checkup, ax: "Axes") -> None:
    ax.plot([0, 1], [0, 1], color="#555555", linewidth=0.8, label="an exact test")
    colours = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
    for (kind, pvalues), colour in zip(result.pvalues.items(), colours, strict=False):
        ax.ecdf(pvalues, label=f"{kind} outcomes", color=colour)
    ax.set(xlabel="t", ylabel="share of p-values ≤ t", title="P-values where the null holds")
    ax.legend(frameon=False)
