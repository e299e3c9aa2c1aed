"""Two pictures of a slope: among the rows, and among the other slopes that the test allows."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from crrt_core.effects.slope import Slope, Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 3000
_BLUE, _ORANGE, _GREY = "#56B4E9", "#D55E00", "#555555"


def draw_rows(slope: Slope, x_name: str, y_name: str, ax: "Axes") -> None:
    every = -(-len(slope.x_left) // _MOST_POINTS)
    x, y = slope.x_left[::every], slope.y_left[::every]
    ax.scatter(x, y, s=12, color=_BLUE, alpha=0.6, linewidths=0)
    reach, effect = np.array([x.min(), 0, x.max()]), slope.curve.estimate
    ax.plot(reach, effect * reach, color=_ORANGE, label=f"effect {effect:.3g}")
    ax.set_ylim(ax.get_ylim())  # an unbounded interval runs off the picture
    low, high = np.clip(slope.usual_interval, *_window(slope, 1e4))
    ax.fill_between(
        reach, low * reach, high * reach, color=_ORANGE, alpha=0.2, lw=0, label="95% interval"
    )
    ax.set_xlabel(f"what z leaves of {x_name}", parse_math=False)
    ax.set_ylabel(f"what z leaves of {y_name}", parse_math=False)
    ax.set_title("The effect")
    _legend_on_top(ax)


def draw_pvalues(slope: Slope, terms: Terms, ax: "Axes") -> None:
    window = _window(slope, 2)
    effects = np.linspace(*window, 400)
    ax.plot(effects, [slope.curve.pvalue(each) for each in effects], color="#0072B2")
    low, high = np.clip(slope.usual_interval, *window)
    ax.fill_between([low, high], 0, 1, color=_ORANGE, alpha=0.2, lw=0, label="95% interval")
    ax.vlines(slope.curve.estimate, 0, 1, color=_ORANGE)
    ax.axhline(0.05, color=_GREY, linewidth=0.8, linestyle="--", label="p = 0.05")
    ax.set(xlim=window, ylim=(0, 1), ylabel="p-value")
    ax.set_xlabel(textwrap.fill(f"effect {terms.step}", 45), parse_math=False)
    ax.set_title("Which effects the data allow")
    _legend_on_top(ax)


def _legend_on_top(ax: "Axes") -> None:
    """In a strip of its own, so that it hides nothing."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) / 7)
    ax.legend(frameon=False, ncols=2, loc="upper center")


def _window(slope: Slope, margins: float) -> tuple[float, float]:
    effect = slope.curve.estimate
    known = [abs(end - effect) for end in slope.usual_interval if np.isfinite(end)]
    margin = max(known, default=0) or 3 * slope.curve.unit
    return effect - margins * margin, effect + margins * margin
