"""Generalised linear models of many targets on one z: lines, and curves and products as needed."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from crrt_core.engine.memory import require_memory
from crrt_core.kernels import links
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.gaps import gaps_among
from crrt_core.regression.adjusting.variables import Rows, Sorted, variables_of
from crrt_core.regression.projection import Projection, unit_columns

Link: TypeAlias = Literal["identity", "logit", "log"]

_KNOTS = 6
_MOST_CROSSED = 12  # columns, beyond which their products are too many to try
_SKEWED = 1.0
_NEEDED = 9.0  # the squared score of a term that the fit lacks
_ROWS_PER_TERM = 4
_RIDGE = 1.0  # a standard normal prior on each log odds or log ratio, which survives separation
_CONVERGED = 1e-2  # twice the log likelihood that is still to gain
_MOST_STEPS = 100
_CODES = {"identity": links.IDENTITY, "logit": links.LOGIT, "log": links.LOG}


@dataclass(frozen=True)
class AdditiveFit:
    link: Link
    used: Array
    coefficients: Array


class Additive:
    """The terms that a fit may use, as rows with a mean square of 1. The first is the intercept."""

    def __init__(self, z: Array) -> None:
        pairs = list(combinations(range(z.shape[1]), 2)) if z.shape[1] <= _MOST_CROSSED else []
        rows = Rows(z)
        gaps = gaps_among([Sorted(each, rows) for each in variables_of((), z)])
        z = np.column_stack([z, *(gap(z) for gap in gaps if not gap.is_ratio)])
        n, bendable = len(z), [j for j, each in enumerate(z.T) if len(np.unique(each)) > 2]
        require_memory(
            32 * n * (z.shape[1] + _KNOTS * len(bendable) + len(pairs)),
            f"Fitting curves in {len(bendable):,} columns of Z",
            "Leave some of them out.",
        )
        scores = unit_columns(z.T)[0] * np.sqrt(n)
        skewed = [j for j in bendable if abs(np.mean(scores[j] ** 3)) > _SKEWED]
        for j in bendable:
            scores[j] = _normal_scores(z[:, j])
        # A rare x could not show that it needs the log of a skewed column, so it always gets this.
        lines = Projection(np.column_stack([z, *scores[skewed]]))
        shapes = [_spline(scores[j]) for j in bendable]
        shapes += [scores[[j]] * scores[k] for j, k in pairs]
        curves = [_beyond(lines, each) for each in shapes]
        self.n_lines = len(lines.basis)
        self.terms = np.sqrt(n) * np.ascontiguousarray(np.vstack([lines.basis, *curves]))
        sizes = [1] * self.n_lines + [len(each) for each in curves]
        self._groups = np.repeat(np.arange(len(sizes)), sizes)

    @property
    def least_rows(self) -> int:
        return 2 * self.n_lines + 8

    def fit(self, target: Array, link: Link, rows: Array, every_line: bool = True) -> AdditiveFit:
        """To the rows of a mask. A curve or a product joins when the residuals call for it."""
        chosen = slice(None) if rows.all() else rows
        values, count = target[chosen], np.count_nonzero(rows)
        used = np.arange(self.n_lines if every_line and count >= self.least_rows else 1)
        coefficients = np.r_[_linked(values.mean(), link), np.zeros(len(used) - 1)]
        terms = np.ascontiguousarray(self.terms[: len(used), chosen])
        target = np.where(rows, target, 0)
        while True:
            fit = AdditiveFit(link, used, _newton(terms, values, link, coefficients))
            needs = links.squared_scores(self.terms, self.predict(fit), _CODES[link], target, rows)
            needs[used] = 0
            more = np.flatnonzero(self._groups == self._groups[needs.argmax()])
            if needs.max() < _NEEDED or (len(used) + len(more)) * _ROWS_PER_TERM > count:
                return fit
            used, coefficients = np.r_[used, more], np.r_[fit.coefficients, np.zeros(len(more))]
            terms = np.ascontiguousarray(self.terms[used][:, chosen])

    def predict(self, fit: AdditiveFit) -> Array:
        return links.means(self.terms, fit.used, fit.coefficients, _CODES[fit.link])


def _normal_scores(column: Array) -> Array:
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((counts.cumsum() - counts / 2) / len(column))[places])


def _spline(scores: Array) -> Array:
    from scipy.interpolate import CubicSpline

    knots = np.linspace(scores.min(), scores.max(), _KNOTS)
    return np.asarray(CubicSpline(knots, np.eye(_KNOTS), bc_type="natural")(scores).T)


def _beyond(lines: Projection, shapes: Array) -> Array:
    """Orthonormal rows for what the lines leave of the shapes."""
    _, lengths, axes = np.linalg.svd(lines.residuals(shapes), full_matrices=False)
    return np.asarray(axes[lengths > 1e-6 * np.sqrt(shapes.shape[1])])


def _newton(terms: Array, target: Array, link: Link, start: Array) -> Array:
    if link == "identity":
        return np.asarray(np.linalg.lstsq(terms @ terms.T, terms @ target, rcond=1e-12)[0])
    penalties, code = _RIDGE * (np.arange(len(terms)) > 0), _CODES[link]
    ridge = np.diag(penalties + 1e-12)

    def expand(coefficients: Array) -> tuple[float, Array, Array]:
        loss, pull, hessian = links.expansion(terms, coefficients, code, target)
        drag = penalties * coefficients
        return loss + drag @ coefficients / 2, pull - drag, hessian + ridge

    coefficients, (loss, pull, hessian) = start, expand(start)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(hessian, pull)
        while step @ pull > _CONVERGED and (trial := expand(coefficients + step))[0] >= loss:
            step /= 2
        if step @ pull <= _CONVERGED:
            break
        coefficients, (loss, pull, hessian) = coefficients + step, trial
    return coefficients


def _linked(mean: float, link: Link) -> float:
    if link == "identity":
        return mean
    return float(np.log(mean if link == "log" else mean / (1 - mean)))
