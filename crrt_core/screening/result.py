"""What `screen` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betaincinv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Screen:
    """The pairs that `screen` tested.

    Attributes
    ----------
    table : pandas.DataFrame
        One row per pair, in the order asked for: `x`, `y`, `effect`, `pvalue`, `qvalue`,
        `selected`, `y_kind`, `reason`, and `n`, the rows that have both. For each unit of x, the
        effect is the change in a continuous y, the change in the chance of a binary y's higher
        value, or the natural log of the fold change in counts. A pair that could not be tested
        has a `reason`, and no effect or p-value.
    fdr : float
    n : int
        The number of rows with no gap in Z.
    shuffled : bool
        Whether X was shuffled, so that every selected pair is a false alarm.
    guarantee : str
        What can be said of the false discovery rate.
    notes : tuple of str
        The warnings that it gave.

    Examples
    --------
    >>> from crrt_core import screen
    >>> list(screen(x, y, z).table)
    ['x', 'y', 'effect', 'pvalue', 'qvalue', 'selected', 'y_kind', 'reason', 'n']
    """

    table: pd.DataFrame
    fdr: float
    n: int
    shuffled: bool
    guarantee: str
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([summary(self), self.guarantee, *self.notes])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the p-values against those of a uniform law. Null pairs should follow the line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from crrt_core import screen
        >>> screen(x, y, z).plot().get_title()
        '1 of 1 pairs selected'
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(6, 4), layout="constrained")[1]
        tested = self.table.dropna(subset="pvalue").sort_values("pvalue")
        if m := len(tested):
            ranks = np.unique(np.geomspace(1, m, _POINTS).round().astype(int))
            expected, shown = -np.log10(ranks / (m + 1)), tested.iloc[ranks - 1]
            low, high = -np.log10(betaincinv(ranks, m + 1 - ranks, [[0.975], [0.025]]))
            ax.fill_between(expected, low, high, color="#DDDDDD", label="95% range of null pairs")
            ax.plot(expected, expected, color="#555555", linewidth=0.8)
            found, chosen = -np.log10(shown["pvalue"].to_numpy()), shown["selected"].to_numpy()
            ax.plot(expected[~chosen], found[~chosen], ".", color="#0072B2", label="not selected")
            ax.plot(expected[chosen], found[chosen], ".", color="#D55E00", label="selected")
            if found.max() > 3 * high.max():  # which would flatten the null pairs
                ax.set_yscale("symlog", linthresh=np.ceil(high.max()), linscale=2)
                ax.yaxis.set_major_formatter("{x:g}")
            ax.set_ylim(bottom=0)
            ax.legend(frameon=False, loc="upper left")
        title = f"{tested['selected'].sum():,} of {m:,} {'shuffled ' * self.shuffled}pairs selected"
        ax.set(xlabel="−log₁₀ p, expected", ylabel="−log₁₀ p, found", title=title)
        return ax


def summary(found: Screen) -> str:
    table = found.table
    counts = (
        f"{table['selected'].sum():,} of {table['pvalue'].count():,} pairs are selected at a false "
        f"discovery rate of {found.fdr:g}."
    )
    if not (found.shuffled and table["pvalue"].count()):
        return counts
    share = (table["pvalue"].dropna() <= 0.05).mean()
    return (
        f"With x shuffled, so that no pair has an effect, {counts} {share:.1%} have p ≤ 0.05, "
        "where about 5% should."
    )
