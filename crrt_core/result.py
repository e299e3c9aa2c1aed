"""What a test returns."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from crrt_core.protocols import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LawSource: TypeAlias = Literal["given", "unlabeled", "reused", "sufficient"]

GUARANTEES: dict[LawSource, str] = {
    "given": "Exact, provided that the law of X given Z that you gave is the true one.",
    "unlabeled": (
        "Approximate: the law of X given Z was fitted to other rows. The type 1 error is at most "
        "the level plus the total variation distance between that law and the true one."
    ),
    "reused": (
        "Approximate, with no finite-sample guarantee: the law of X given Z was estimated from "
        "the rows being tested."
    ),
    "sufficient": "Exact, provided that X given Z is normal and linear in Z, with one variance.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a conditional independence test.

    Attributes
    ----------
    pvalue : float
        The share of x and its copies that scored at least as high as x.
    statistic : float
        The score of x.
    null_distribution : ndarray
        The scores of the copies. Empty for the resampling-free dCRT.
    n : int
        The number of rows used.
    method : str
        The name of the test, such as ``"CRRT"``.
    law_source : {"given", "unlabeled", "reused", "sufficient"}
        Where the law of X given Z came from: from you, from a fit to other rows, from a fit to
        these rows, or from nowhere because the sufficient sampler needs none.
    x_name, y_name : str
        The names of the columns, if they had any.
    dependence : str or None
        The kind of dependence that x showed most, if the statistic tells kinds apart. It means
        something only when the p-value is small.
    adjusted_for : tuple of str
        In words, what was found in z and taken out, such as "a step in age at 65". Empty if the
        law was given, since z then needs no search.
    notes : tuple of str
        The warnings that the test gave.

    Examples
    --------
    >>> result = crrt(x, y, z, x_given_z=law, statistic="lasso", rng=0)
    >>> result.pvalue, result.n, result.law_source, result.null_distribution.shape
    (0.005, 200, 'given', (199,))
    """

    pvalue: float
    statistic: float
    null_distribution: Array
    n: int
    method: str
    law_source: LawSource
    x_name: str = "x"
    y_name: str = "y"
    dependence: str | None = None
    adjusted_for: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def n_resamples(self) -> int:
        """The number of copies."""
        return len(self.null_distribution)

    @property
    def guarantee(self) -> str:
        """What can be said of the type 1 error, in a sentence or two."""
        return GUARANTEES[self.law_source]

    def __repr__(self) -> str:
        copies = self.n_resamples
        at_floor = copies and self.pvalue == 1 / (copies + 1)
        fields = [
            ("p-value", f"{self.pvalue:.4g}" + (", the least possible" if at_floor else "")),
            ("statistic", f"{self.statistic:.4g}"),
            ("data", f"{self.n:,} rows, " + (f"{copies:,} copies" if copies else "no resampling")),
            *([("strongest", self.dependence)] if self.dependence else []),
            *([("took out", "; ".join(self.adjusted_for))] if self.adjusted_for else []),
            ("guarantee", self.guarantee),
            *(("note", note) for note in self.notes),
        ]
        lines = [
            textwrap.fill(text, 79, initial_indent=f"  {label:<11}", subsequent_indent=" " * 13)
            for label, text in fields
        ]
        title = f"{self.method}: does {self.x_name} tell us anything about {self.y_name}, given z?"
        return "\n".join([title, *lines])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the copies' scores, and mark that of x.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> crrt(x, y, z, x_given_z=law, rng=0).plot().get_title()
        'CRRT: p = 0.005'
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(6, 3.5), layout="constrained")[1]
        if len(self.null_distribution):
            scores = self.null_distribution[np.isfinite(self.null_distribution)]
            ax.hist(scores, bins=30, color="#56B4E9", label="copies")
            ax.set_ylabel("count")
        else:
            grid = np.linspace(0, max(4, self.statistic), 200)
            ax.plot(grid, np.sqrt(2 / np.pi) * np.exp(-(grid**2) / 2), label="null law")
            ax.set_ylabel("density")
        ax.axvline(self.statistic, color="#D55E00", linewidth=2, label=f"real {self.x_name}")
        ax.set(xlabel="score", title=f"{self.method}: p = {self.pvalue:.4g}")
        for text in ax.legend(frameon=False).get_texts():
            text.set_parse_math(False)
        return ax
