"""Cancel the bias from a function of one column that is too rough for any curve, as weather is.

Rows that are close in a date, or in a serial number, then share more than a fit can follow. Their
likeness shows how much, and a polynomial in the function's smoother cancels it. The function is
taken to be an Ornstein-Uhlenbeck process, whose precision is tridiagonal.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.special import ndtri

from crrt_core.adjusted import Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.offsetting import random_signs, traces_of
from crrt_core.regression.adjusting.shapes import Bumps, Shape, Staircase
from crrt_core.regression.adjusting.variables import Sorted

_ORDINARY, _FEW_STEPS = 20, 12  # the most axes of an ordinary curve, and steps of a staircase
_BY_CHANCE = 0.02  # that neighbours seem alike in some column
_STRONG = 30.0  # signal to noise, on an axis that is better fitted than offset
_CLEARLY, _A_HINT = 3.0, 1.5  # z scores
_TIES, _REACHES = 0.01, (1.4, 2, 2.8, 4, 6, 12, 24)  # in mean gaps between values
_PROBES, _TERMS = 16, 3
_FEARS = np.r_[16 / 2.0 ** np.arange(24), 0]  # the weights of squared bias against variance
_LEAST_SHARE = 0.4  # of x's own score, that the offset must leave
_LEAST_NOISE = 0.5  # the share of x's change from row to row that the process does not explain


def rough_column(columns: list[Sorted], basis: Basis, residuals: Array) -> Sorted | None:
    """One that drew a very fine fit, or else one whose next values go with like (q, n) residuals."""
    columns = [c for c in columns if c.variable.is_a_column and c.is_ordered and c.has_small_groups]
    if not columns:
        return None
    terms = [sum(len(block.mixing) for block in _imitations(c, basis)) for c in columns]
    if max(terms) > _ORDINARY:
        return columns[np.argmax(terms)]
    scores = [_serial_likeness(column, residuals) for column in columns]
    return columns[np.argmax(scores)] if max(scores) > -ndtri(_BY_CHANCE / len(columns)) else None


def _imitations(column: Sorted, basis: Basis) -> list[Block]:
    """What the search makes of a rough function. A few steps are real, and fitted exactly."""

    def imitates(shape: Shape) -> bool:
        if isinstance(shape, Staircase):
            return not shape.is_even and len(shape.steps) > _FEW_STEPS
        return isinstance(shape, Bumps)

    return [block for block in basis.blocks_in(column.variable) if imitates(block.shape)]


def _serial_likeness(column: Sorted, residuals: Array) -> float:
    sums = np.array([np.bincount(column.ranks, each) for each in residuals])
    products = (sums[:, 1:] * sums[:, :-1]).sum(axis=0)
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))


def loosened(basis: Basis, column: Sorted) -> Basis:
    """Without the column's faint axes. They take most of what shows the bias, and leave the bias."""
    own = _imitations(column, basis)
    return basis.cut({block: int(np.sum(block.ratios.max(axis=0) > _STRONG)) for block in own})


class _Process:
    """A covariance K that fades along a column, and its share in each of (q, n) residuals."""

    def __init__(
        self, column: Sorted, span: Span, root: Array, residuals: Array, reach: float
    ) -> None:
        self.span, self.reach, n = span, reach, len(root)
        gaps = np.diff(column.axis.scale(column.different))
        links = np.exp(-np.maximum(gaps / (reach * gaps.mean()), 1e-4))
        self.beside = -links / (1 - links**2)
        self.diagonal = 1 - np.convolve(links * self.beside, [1, 1])
        self.members = sparse.csr_array((root, column.ranks, np.arange(n + 1)))
        self.weights = np.bincount(column.ranks, root**2)
        self.probes = span.project(random_signs(_PROBES, n))
        self.echoes = self._solved(self.diagonal, self.probes)
        # Least squares of r r' on the identity and K.
        (rows, trace), (_, square) = traces_of(self.probes, self.echoes)
        sizes = np.square(residuals).sum(axis=1) / rows + 1e-12
        alike = np.sum(residuals * self._solved(self.diagonal, residuals), axis=1)
        excess, spread = alike - trace * sizes, max(square - trace**2 / rows, 0) + 1e-3 * rows
        self.scores = excess / sizes / np.sqrt(2 * spread)
        self.score = float(self.scores.sum() / np.sqrt(len(residuals)))
        rough = excess.clip(0) / spread
        self.ratios = rough / np.maximum(sizes - rough * trace / rows, rough / 100)
        """Of its variance to that of the noise."""

    def smoothed(self, residuals: Array) -> Array:
        """H to each power from 0 to `_TERMS`, applied to (m, n) residuals."""
        ratio, powers = float(self.ratios.mean()), [residuals.astype(np.float32)]
        for _ in range(_TERMS):
            powers.append(ratio * self._solved(self.diagonal + ratio * self.weights, powers[-1]))
        return np.array(powers)

    def terms(self, residuals: Array) -> Array:
        """The same, times 1 - H, which whitens them."""
        return -np.diff(self.smoothed(residuals), axis=0)

    def _solved(self, diagonal: Array, residuals: Array) -> Array:
        solved = lapack.dptsv(diagonal, self.beside, self.members.T @ residuals.T)[2]
        return self.span.project((self.members @ solved).T)


@dataclass(frozen=True, eq=False)
class Spell:
    """A symmetric map of (m, n) residuals, under which the process adds nothing to x'y."""

    column: Sorted
    process: _Process
    weights: Array | None = None
    """None if x is little but the process, so that its effect would be cancelled too."""
    is_enough: bool = False
    """Whether under one standard error of bias is left."""

    @classmethod
    def of(cls, column: Sorted, span: Span, basis: Basis, n_of_x: int) -> Self | None:
        """None if close values go with no like residuals, or only equal ones do."""
        residuals = span.project(basis.probe)

        def process(reach: float) -> _Process:
            return _Process(column, span, basis.root, residuals, reach)

        reaches = (_TIES,) * bool(column.counts.max() > 1) + _REACHES
        best = max(map(process, reaches), key=lambda each: each.score)
        if best.score < _CLEARLY or best.reach == _TIES:
            return None
        if best.ratios[:n_of_x].max() * -np.expm1(-1 / best.reach) > 1 / _LEAST_NOISE - 1:
            return cls(column, best)
        if min(best.scores[:n_of_x].max(), best.scores[n_of_x:].max()) < _A_HINT:
            return None  # it takes both to make a bias
        # The reach is uncertain and the shape of K a guess, so its rivals are cancelled too.
        rivals = [process(best.reach / 2), best, process(best.reach * 2)]
        return cls(column, best, *_weights(best, rivals, residuals[:n_of_x]))

    def __call__(self, residuals: Array) -> Array:
        assert self.weights is not None
        return np.asarray(np.tensordot(self.weights, self.process.terms(residuals), 1))


def _weights(best: _Process, rivals: list[_Process], of_x: Array) -> tuple[Array, bool]:
    """Of the terms, for the least variance plus feared bias. And whether little bias is left."""
    powers, q = best.smoothed(best.probes), len(of_x)
    terms, variance = -np.diff(powers, axis=0), traces_of(*powers[:-1])
    variance += 1e-6 * variance[0, 0] * np.eye(_TERMS)
    traces = traces_of(best.probes, *(each.echoes for each in rivals), *terms)
    signal, biases = traces[0, -_TERMS:], traces[1:-_TERMS, -_TERMS:]
    # At worst, the process is the same in x as in y.
    shared = [each.ratios[:q].max() * each.ratios[q:].max() / len(rivals) for each in rivals]
    feared = (biases.T * shared) @ biases
    own = np.einsum("kqn,qn->k", best.terms(of_x), of_x)
    for fear in _FEARS:
        weights = np.linalg.solve(variance + fear * feared, signal)
        noise = weights @ variance @ weights
        if own @ weights > _LEAST_SHARE * own[0] * np.sqrt(noise / variance[0, 0]):
            break
    scaled = weights * traces[0, 0] / (signal @ weights)
    return scaled.astype(np.float32), bool(weights @ feared @ weights < noise)
