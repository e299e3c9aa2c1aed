"""What a test returns."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from crrt_core.effects import pictures
from crrt_core.effects.curve import Alternative, ConfidenceInterval
from crrt_core.effects.slope import Slope, Terms
from crrt_core.options import check_share
from crrt_core.protocols import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LawSource: TypeAlias = Literal["given", "unlabeled", "reused", "sufficient", "randomized"]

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
    "randomized": (
        "Exact, provided that x was assigned at random in the way that you described, and had no "
        "part in the loss of any rows."
    ),
}
_NEARLY_EXACT = (
    "Nearly exact, provided that the law of X given Z that you gave is the true one. The tail is "
    "approximated: for an exact p-value, give a number of copies or n_resamples='auto'."
)
_OWN_SAMPLER = " Your sampler must also make x and its copies exchangeable, which is not checked."
_LEVEL = 0.05
_SIDES = {
    "two-sided": "",
    "greater": ", one-sided for an increase",
    "less": ", one-sided for a decrease",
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
    law_source : {"given", "unlabeled", "reused", "sufficient", "randomized"}
        Where the law of X given Z came from: from you, from a fit to other rows, from a fit to
        these rows, from a trial's design, or from nowhere, as the sufficient sampler needs none.
        Other rows count as reused if they equal these, as rows of a few categories do by chance.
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
    alternative : {"two-sided", "greater", "less"}
        The side of the p-value and of the interval.
    is_enumerated : bool
        Whether the copies were all the other assignments of a trial, and not a sample of them.
    is_tail_approximate : bool
        Whether the resampling-free dCRT had to approximate the tail, as under any law but a normal.
    has_own_sampler : bool
        Whether the copies came from a sampler that you wrote, on which the guarantee then rests.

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
    alternative: Alternative = "two-sided"
    is_enumerated: bool = False
    is_tail_approximate: bool = False
    has_own_sampler: bool = False
    inversion: Slope | None = None
    terms: Terms = Terms()  # noqa: RUF009  (it is frozen)

    @property
    def n_resamples(self) -> int:
        """The number of copies."""
        return len(self.null_distribution)

    @property
    def guarantee(self) -> str:
        """What can be said of the type 1 error, in a sentence or two."""
        if self.is_tail_approximate and self.law_source == "given":
            return _NEARLY_EXACT
        return GUARANTEES[self.law_source] + _OWN_SAMPLER * self.has_own_sampler

    @property
    def effect(self) -> float | None:
        """The change in y for one unit of x, given z. None where there is no one slope.

        For two categories, it is that from the first to the second, and for a y of two classes,
        the change in the probability of the second. `finding` names them, or says why it is None.
        """
        return self.inversion.curve.estimate if self.inversion else None

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The effects that a test of the slope, on the same copies, would not reject.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        tuple
            With the fields `low` and `high`. An end is infinite for a one-sided test, and where
            the data or the copies are too few to bound it.

        Raises
        ------
        ValueError
            If `effect` is None, with the reason.

        Examples
        --------
        >>> result = crrt(x, y, z, x_given_z=law, rng=0)
        >>> low, high = result.confidence_interval(0.95)
        >>> print(f"{result.effect:.1f}, from {low:.1f} to {high:.1f}")
        0.9, from 0.7 to 1.0
        """
        level = check_share("confidence_level", confidence_level)
        return self._require_slope().interval(level)

    @property
    def finding(self) -> str:
        """The effect and its 95% interval in plain words, or why there is none."""
        return " ".join(self._sentences(self.inversion)) if self.inversion else self._obstacle

    def _sentences(self, slope: Slope) -> Iterator[str]:
        yield slope.sentence(self.terms)
        # A probability cannot rise by the same amount in every row, as the exact interval assumes.
        if slope.is_exact and not self.terms.is_binary:
            yield "The interval is exact if the effect is the same in every row."
        else:
            yield "The interval is approximate."
        yield from self.terms.cautions
        low, high = slope.usual_interval
        if self.pvalue <= _LEVEL and low < 0 < high:
            yield "It holds 0 although the p-value is small" + self._why_apart(slope)
        elif self.pvalue > _LEVEL and not low <= 0 <= high:
            yield "It leaves out 0 although the p-value is above 0.05" + self._why_apart(slope)

    def _why_apart(self, slope: Slope) -> str:
        if slope.differs_by_chance:
            return ", since it has copies of its own. Give a large number of copies to serve both."
        if self.pvalue > _LEVEL:
            return ", since it rests on the slope alone and the test does not."
        if self.dependence in (None, "main effect"):
            return (
                ": the dependence may not be a slope, or the test sees it more sharply than a "
                "difference in means can."
            )
        return f", because the dependence is not a slope. Its strongest sign: {self.dependence}."

    @property
    def _obstacle(self) -> str:
        return self.terms.obstacle or (
            f"There is no slope, since z determines {self.x_name}. Leave out of z the columns that "
            "do so. If one labels groups that were assigned whole, give it as clusters."
        )

    def _require_slope(self) -> Slope:
        if self.inversion is None:
            raise ValueError(self._obstacle)
        return self.inversion

    def __repr__(self) -> str:
        copies = self.n_resamples
        at_floor = copies and self.pvalue == 1 / (copies + 1)
        data = f"{copies:,} copies" if copies else "no resampling"
        data = f"all {copies + 1:,} assignments" if self.is_enumerated else data
        pvalue = f"{self.pvalue:.4g}{_SIDES[self.alternative]}"
        fields = [
            ("method", self.method),
            ("p-value", pvalue + (", the least possible" if at_floor else "")),
            ("statistic", f"{self.statistic:.4g}"),
            ("data", f"{self.n:,} rows, {data}"),
            *([("strongest", self.dependence)] if self.dependence else []),
            *([("took out", "; ".join(self.adjusted_for))] if self.adjusted_for else []),
            ("guarantee", self.guarantee),
            *(("note", note) for note in self.notes),
        ]
        lines = [
            textwrap.fill(text, 79, initial_indent=f"  {label:<11}", subsequent_indent=" " * 13)
            for label, text in fields
        ]
        return "\n".join([textwrap.fill(f"{self._verdict} {self.finding}", 79), *lines])

    @property
    def _verdict(self) -> str:
        claim = f"{self.y_name} depends on {self.x_name}"
        if self.alternative != "two-sided":
            claim = " is ".join(self.terms.side(self.alternative == "greater"))
        evidence = "evidence" if self.pvalue <= _LEVEL else "no evidence"
        kind = "exact" if self.guarantee.startswith("Exact") else "approximate"
        return (
            f"At the 5% level, there is {evidence} that {claim}{', given z' * self.terms.has_z} "
            f"({kind} p = {self.pvalue:.4g})."
        )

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
            ax.plot(grid, np.sqrt(2 / np.pi) * np.exp(-(grid**2) / 2), label="a normal null law")
            ax.set_ylabel("density")
        ax.axvline(self.statistic, color="#D55E00", linewidth=2, label=f"real {self.x_name}")
        ax.set(xlabel="score", title=f"{self.method}: p = {self.pvalue:.4g}")
        for text in ax.legend(frameon=False).get_texts():
            text.set_parse_math(False)
        return ax

    def plot_effect(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw what z leaves of y against what it leaves of x, and the p-value against the effect.

        Parameters
        ----------
        axes : two matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        two matplotlib.axes.Axes

        Raises
        ------
        ValueError
            If `effect` is None, with the reason.

        Examples
        --------
        >>> rows, pvalues = crrt(x, y, z, x_given_z=law, rng=0).plot_effect()
        >>> rows.get_ylabel()
        'what z leaves of y'
        """
        slope = self._require_slope()
        if axes is None:
            from matplotlib import pyplot

            axes = list(pyplot.subplots(1, 2, figsize=(9, 3.5), layout="constrained")[1])
        rows, pvalues = axes
        pictures.draw_rows(slope, self.x_name, self.y_name, rows)
        pictures.draw_pvalues(slope, self.terms, pvalues)
        return axes
