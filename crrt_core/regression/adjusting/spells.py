"""Cancel the bias from a function of one column that is too rough for any curve, as weather is.

Rows that are close in a date, or in a serial number, then share more than a fit can follow. Their
likeness shows how much, and a polynomial in the function's smoother cancels it. The function is
taken to be an Ornstein-Uhlenbeck process, whose precision is tridiagonal.
"""

from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.special import ndtri

from crrt_core.adjusted import Span
from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.offsetting import random_signs, traces_of
from crrt_core.regression.adjusting.shapes import Bumps, Shape, Staircase, variables_in
from crrt_core.regression.adjusting.variables import Sorted

_ORDINARY, _FEW_STEPS = 20, 12  # the most axes of an ordinary curve, and steps of a staircase
_BY_CHANCE = 0.02  # that neighbours seem alike in some column
_LAGS = np.r_[0, 0.75 ** np.arange(10)]
_STRONG = 30.0  # signal to noise, on an axis that is better fitted than offset
_CLEARLY, _A_HINT = 3.0, 1.5  # z scores
_TIES, _REACHES = 0.01, (1.4, 2, 2.8, 4, 6, 12, 24)  # in usual gaps between values
_RIVALS = 0.5, 1, 2  # times the likeliest reach
_PROBES, _TERMS = 16, 3
_FEARS = np.r_[16 / 2.0 ** np.arange(24), 0]  # the weights of squared bias against variance
_LEAST_SHARE = 0.4  # of x's own score, that the offset must leave


def rough_column(columns: list[Sorted], basis: Basis, residuals: Array) -> Sorted | None:
    """One that drew a very fine fit, or else one along which the (q, n) residuals are alike."""
    columns = [c for c in columns if c.variable.is_a_column and c.is_ordered and c.has_small_groups]
    if not columns:
        return None
    terms = [sum(len(block.mixing) for block in _imitations(c, basis)) for c in columns]
    # A rough function that k axes fit leaves about k / 2√n standard errors of bias.
    n = len(basis.root)
    if max(terms) > max(np.sqrt(n), min(_ORDINARY, n / 6)):
        return columns[np.argmax(terms)]
    scores = [_serial_likeness(column, residuals) for column in columns]
    return columns[np.argmax(scores)] if max(scores) > -ndtri(_BY_CHANCE / len(columns)) else None


def _imitations(column: Sorted, basis: Basis) -> list[Block]:
    """What the search makes of a rough function. A few steps are real, and fitted exactly."""

    def imitates(shape: Shape) -> bool:
        variables = variables_in(shape)  # a surface may also be in a cycle that it seemed to have
        if {each.source or each for each in variables} != variables & {column.variable}:
            return False
        if isinstance(shape, Staircase):
            return not shape.is_even and len(shape.steps) > _FEW_STEPS
        return isinstance(shape, Bumps)

    return [block for block in basis.blocks if imitates(block.shape)]


def _serial_likeness(column: Sorted, residuals: Array) -> float:
    """A z score for each value's residuals against those of the values just before it."""
    sums = (np.bincount(column.ranks, each) for each in residuals)
    products = np.sum([each * np.convolve(each, _LAGS)[: len(each)] for each in sums], axis=0)
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))


def loosened(basis: Basis, column: Sorted) -> Basis:
    """Without the column's faint axes. They hide the process, and leave much of its bias."""
    own = _imitations(column, basis)
    return basis.cut({block: int(np.sum(block.ratios.max(axis=0) > _STRONG)) for block in own})


class Process:
    """A covariance K that fades along a column, and its size in each of the basis's residuals."""

    def __init__(self, column: Sorted, span: Span, basis: Basis, reach: float) -> None:
        self.column, self.span, self.basis, self.reach = column, span, basis, reach
        gaps, root = np.diff(column.axis.scale(column.different)), basis.root
        usual = np.minimum(gaps, 3 * np.median(gaps)).mean()  # rows may come in bursts
        links = np.exp(-np.maximum(gaps / (reach * usual), 1e-4))
        self.beside = -links / (1 - links**2)
        self.diagonal = 1 - np.convolve(links * self.beside, [1, 1])
        self.members = sparse.csr_array((root, column.ranks, np.arange(len(root) + 1)))
        self.weights = np.bincount(column.ranks, root**2)
        self.probes = span.project(random_signs(_PROBES, len(root)))
        self.echoes = self._solved(self.diagonal, self.probes)
        # Least squares of r r' on the identity and K.
        self.residuals = residuals = span.project(basis.probe)
        (rows, trace), (_, square) = traces_of(self.probes, self.echoes)
        sizes = np.square(residuals).sum(axis=1) / rows + 1e-12
        alike = np.sum(residuals * self._solved(self.diagonal, residuals), axis=1)
        excess, spread = alike - trace * sizes, max(square - trace**2 / rows, 0) + 1e-3 * rows
        self.scores, rough = excess / sizes / np.sqrt(2 * spread), excess.clip(0) / spread
        self.ratios = rough / np.maximum(sizes - rough * trace / rows, rough / 100)
        """Of its variance to that of the noise."""

    @classmethod
    def along(cls, column: Sorted, span: Span, basis: Basis) -> Self | None:
        """The likeliest. None if close values go with no like residuals, or only equal ones do."""
        reaches = (_TIES,) * bool(column.counts.max() > 1) + _REACHES
        best = max((cls(column, span, basis, r) for r in reaches), key=lambda p: p.scores.sum())
        is_clear = best.scores.sum() > _CLEARLY * np.sqrt(len(best.scores))
        return best if is_clear and best.reach != _TIES else None

    @property
    def fills(self) -> Array:
        """Whether it moves each target from row to row more than noise does."""
        return np.asarray(self.ratios * -np.expm1(-1 / self.reach) > 1)

    def is_in_both(self, n_of_x: int) -> bool:
        return all(side.max() > _A_HINT for side in np.split(self.scores, [n_of_x]))

    def powers(self, residuals: Array) -> Array:
        """Those of its smoother H, from 0 to `_TERMS`, applied to (m, n) residuals."""
        ratio = float(self.ratios.mean())
        powers: list[Array] = [residuals.astype(np.float32)]
        for _ in range(_TERMS):
            powers.append(ratio * self._solved(self.diagonal + ratio * self.weights, powers[-1]))
        return np.array(powers)

    def _solved(self, diagonal: Array, residuals: Array) -> Array:
        solved = lapack.dptsv(diagonal, self.beside, self.members.T @ residuals.T)[2]
        return self.span.project((self.members @ solved).T)


class Spell:
    """A symmetric map of (m, n) residuals, under which the process adds next to nothing to x'y.

    It is 1 - H, which whitens them, times the polynomial in H with the least variance plus feared
    bias. The reach is uncertain and the form of K a guess, so half and twice the reach count too.
    """

    def __init__(self, process: Process, n_of_x: int) -> None:
        self.process, self.column = process, process.column
        rivals = [
            Process(self.column, process.span, process.basis, process.reach * k) for k in _RIVALS
        ]
        powers = process.powers(process.probes)
        variance = traces_of(*powers[:-1])
        variance += 1e-6 * variance[0, 0] * np.eye(_TERMS)
        traces = traces_of(process.probes, *(each.echoes for each in rivals), *_whitened(powers))
        signal, biases = traces[0, -_TERMS:], traces[1:-_TERMS, -_TERMS:]
        # At worst, the process is the same in x as in y.
        shared = [each.ratios[:n_of_x].max() * each.ratios[n_of_x:].max() for each in rivals]
        feared = (biases.T * shared) @ biases / len(rivals)
        of_x = process.residuals[:n_of_x]
        own = np.einsum("kqn,qn->k", _whitened(process.powers(of_x)), of_x)
        for fear in _FEARS:
            weights = np.linalg.solve(variance + fear * feared, signal)
            noise = weights @ variance @ weights
            if own @ weights > _LEAST_SHARE * own[0] * np.sqrt(noise / variance[0, 0]):
                break
        self.weights = (weights * traces[0, 0] / (signal @ weights)).astype(np.float32)
        self.is_enough = weights @ feared @ weights < noise and not process.fills.any()
        """Whether under one standard error of bias is left, as far as can be told."""

    def __call__(self, residuals: Array) -> Array:
        return np.asarray(np.tensordot(self.weights, _whitened(self.process.powers(residuals)), 1))

    def covers(self, groups: Sorted) -> bool:
        """Whether most rows that share a value there are next to each other in its column too."""
        order = np.argsort(self.column.ranks, kind="stable")
        adjacent = np.count_nonzero(np.diff(groups.ranks[order]) == 0)
        return bool(2 * adjacent > len(order) - len(groups.counts))


def _whitened(powers: Array) -> Array:
    return np.asarray(powers[:-1] - powers[1:])
