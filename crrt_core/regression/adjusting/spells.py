"""Cancel the bias from a function that is too rough for any curve or surface, as weather is.

Rows that are close in a date, in a serial number or on a map then share more than a fit can follow.
Their likeness shows how much, and a polynomial in the function's smoother cancels it.
"""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, sparse
from scipy.special import ndtri

from crrt_core.protocols import Array
from crrt_core.regression.adjusting.basis import Basis, Block
from crrt_core.regression.adjusting.offsetting import random_signs, traces_of
from crrt_core.regression.adjusting.places import Place, Solver
from crrt_core.regression.adjusting.remainder import Remainder
from crrt_core.regression.adjusting.shapes import (
    Bumps,
    Groups,
    Shape,
    Staircase,
    columns_in,
    variables_in,
)
from crrt_core.regression.adjusting.variables import Sorted

_ORDINARY, _FEW_STEPS = 20, 12  # the most axes of an ordinary curve, and steps of a staircase
_BY_CHANCE = 0.02  # that neighbours seem alike in some column
_LAGS = np.r_[0, 0.75 ** np.arange(10)]
_STRONG = 30.0  # signal to noise, on an axis that is better fitted than offset
_UNSEEN = 3.0  # over √n, a ratio of signal to noise
_TIES = 0.01  # a reach at which only rows at the same site are alike
_PROBES, _TERMS = 16, 3
_FEARS = np.r_[16 / 2.0 ** np.arange(24), 0]  # the weights of squared bias against variance
_LEAST_SHARE = 0.4  # of x's own score, that the offset must leave
_WEAK = 0.2  # an instrument with less of a hold would add much noise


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


def _own_curves(column: Sorted, groups: Sorted, basis: Basis) -> list[Block]:
    """What the search makes of each group's spells. For a number, they may hold its levels too."""

    def imitates(shape: Shape) -> bool:
        is_curve = isinstance(shape, Groups) and isinstance(shape.within, Bumps)
        return is_curve and variables_in(shape) == {column.variable, groups.variable}

    own = [block for block in basis.blocks if imitates(block.shape) and not groups.is_ordered]
    # Fewer terms would leave under a standard error of bias, and are more likely real curves.
    return own if sum(len(block.mixing) for block in own) > 2 * np.sqrt(len(basis.root)) else []


def _serial_likeness(column: Sorted, residuals: Array) -> float:
    """A z score for each value's residuals against those of the values just before it."""
    sums = (np.bincount(column.ranks, each) for each in residuals)
    products = np.sum([each * np.convolve(each, _LAGS)[: len(each)] for each in sums], axis=0)
    return float(products.sum() / max(np.linalg.norm(products), 1e-30))


def loosened(basis: Basis, line: Place) -> Basis:
    """Without the line's faint axes. They hide the process, and leave much of its bias."""
    column, *groups = line.columns
    own = _own_curves(column, groups[0], basis) if groups else _imitations(column, basis)
    return basis.cut({block: int(np.sum(block.ratios.max(axis=0) > _STRONG)) for block in own})


class Setting:
    """A place, and the residuals in which a process is sought there."""

    def __init__(self, place: Place, remainder: Remainder) -> None:
        self.place, self.span, root = place, remainder.span, remainder.basis.root
        self.remainder, self.carried = remainder, np.empty((0, len(root)), np.float32)
        """Any terms that the remainder has beyond `span` are to be fitted after the offset."""
        self.members = sparse.csr_array((root, place.sites, np.arange(len(root) + 1)))
        self.weights = np.bincount(place.sites, root**2)
        self.probes = self.span.project(random_signs(_PROBES, len(root)))
        self.residuals = self.span.project(remainder.basis.probe)
        # The weights have evened out the rows' variances, so K's uneven diagonal is no evidence.
        self.uneven = (root**2 - np.mean(root**2)).astype(np.float32)
        self.uneven_echoes = self.span.project(self.uneven * self.probes) if root.std() else 0

    def seeing(self, residuals: Array) -> Self:
        other = copy(self)
        other.residuals = self.span.project(residuals)
        return other

    def solved(self, solver: Solver, residuals: Array) -> Array:
        return self.span.project(self.by_row(solver, residuals))

    def by_row(self, solver: Solver, residuals: Array) -> Array:
        return np.asarray((self.members @ solver(self.members.T @ residuals.T)).T)


class Process:
    """A covariance K that fades over a place, and its size in each of the residuals."""

    def __init__(self, setting: Setting, reach: float, is_feared: bool = False) -> None:
        """One that `is_feared` is taken to be at least as strong as any that could go unseen."""
        self.setting, self.reach, self.is_feared = setting, reach, is_feared
        covariance, residuals = setting.place.covariance(reach), setting.residuals
        self.echoes = setting.solved(covariance, setting.probes)
        # Least squares of r r' on the identity and K.
        (rows, trace), (_, square) = traces_of(setting.probes, self.echoes - setting.uneven_echoes)
        sizes = np.square(residuals).sum(axis=1) / rows + 1e-12
        alike = np.sum(residuals * setting.by_row(covariance, residuals), axis=1)
        alike -= np.square(residuals) @ setting.uneven
        excess, spread = alike - trace * sizes, max(square - trace**2 / rows, 0) + 1e-3 * rows
        self.scores, rough = excess / sizes / np.sqrt(2 * spread), excess.clip(0) / spread
        least = is_feared * _UNSEEN / np.sqrt(residuals.shape[1])
        self.ratios = (rough / np.maximum(sizes - rough * trace / rows, rough / 100)).clip(least)
        """Of its variance to that of the noise."""

    @classmethod
    def likeliest(cls, setting: Setting) -> Self:
        place = setting.place
        reaches = (_TIES,) * bool(np.bincount(place.sites).max() > 1) + place.reaches
        return max((cls(setting, reach) for reach in reaches), key=lambda each: each.score)

    @property
    def is_of_ties(self) -> bool:
        return self.reach == _TIES

    @property
    def score(self) -> float:
        return float(self.scores.sum() / np.sqrt(len(self.scores)))

    @property
    def is_clear(self) -> bool:
        return self.score > self.setting.place.bar

    @property
    def fills(self) -> Array:
        """Whether it moves each target from row to row more than noise does."""
        return np.asarray(self.ratios * -np.expm1(-1 / self.reach) > 1)

    def is_in_both(self, n_of_x: int, share: float = 0.5) -> bool:
        """Whether x and y each reach that share of the bar."""
        bar = share * self.setting.place.bar
        return all(side.max() > bar for side in np.split(self.scores, [n_of_x]))

    def powers(self, residuals: Array) -> Array:
        """Those of its smoother H, from 0 to `_TERMS`, applied to (m, n) residuals."""
        ratio = float(self.ratios.mean())
        powers: list[Array] = [residuals.astype(np.float32)]
        for _ in range(_TERMS):
            powers.append(ratio * self.setting.solved(self._posterior, powers[-1]))
        return np.array(powers)

    @cached_property
    def _posterior(self) -> Solver:
        precisions = float(self.ratios.mean()) * self.setting.weights
        return self.setting.place.posterior(self.reach, precisions)


class Refit:
    """Gives residuals of least squares the slopes in some terms that an instrument finds."""

    def __init__(self, terms: Array, instruments: Array) -> None:
        """Both are (k, n). Terms with a weak instrument keep their slopes."""
        sizes = instruments @ instruments.T + 1e-4 * np.eye(len(terms))
        holds, mixtures = linalg.eigh((terms @ instruments.T).astype(float), sizes)
        mixtures = (mixtures[:, holds > _WEAK] / np.sqrt(holds[holds > _WEAK])).T
        self.terms, self.instruments = (mixtures.astype("f4") @ a for a in (terms, instruments))

    def __call__(self, residuals: Array) -> Array:
        return np.asarray(residuals - residuals @ self.instruments.T @ self.terms)


class Spell:
    """A symmetric map of (m, n) residuals, under which the process adds next to nothing to x'y.

    It is 1 - H, which whitens them, times the polynomial in H with the least variance plus feared
    bias. The reach is uncertain and the form of K a guess, so half and twice the reach count too.
    """

    def __init__(self, process: Process, n_of_x: int) -> None:
        """For a process of y alone it is 1 - H, which leaves x's spells a say, and some bias."""
        setting = process.setting
        self.process, self.place = process, setting.place
        powers = process.powers(setting.probes)
        rows, *signal = traces_of(setting.probes, *_whitened(powers))[0]
        weights, self.is_enough = np.eye(_TERMS)[0], True
        """Whether under one standard error of bias is left, as far as can be told."""
        if n_of_x:
            weights, self.is_enough = self._least_biased(powers, n_of_x)
        self.weights = (weights * rows / (signal @ weights)).astype(np.float32)
        terms = setting.carried
        self.refit = Refit(terms, self._offset(terms)) if len(terms) else None

    def _least_biased(self, powers: Array, n_of_x: int) -> tuple[Array, bool]:
        process, setting = self.process, self.process.setting
        shorter, longer = (Process(setting, process.reach * k, process.is_feared) for k in (0.5, 2))
        rivals = [shorter, process, longer]
        variance = traces_of(*powers[:-1])
        variance += 1e-6 * variance[0, 0] * np.eye(_TERMS)
        traces = traces_of(setting.probes, *(each.echoes for each in rivals), *_whitened(powers))
        signal, biases = traces[0, -_TERMS:], traces[1:-_TERMS, -_TERMS:]
        # At worst, the process is the same in x as in y.
        shared = [each.ratios[:n_of_x].max() * each.ratios[n_of_x:].max() for each in rivals]
        feared = (biases.T * shared) @ biases / len(rivals)
        of_x = setting.residuals[:n_of_x]
        own = np.einsum("kqn,qn->k", _whitened(process.powers(of_x)), of_x)
        for fear in _FEARS:
            weights = np.linalg.solve(variance + fear * feared, signal)
            noise = weights @ variance @ weights
            if own @ weights > _LEAST_SHARE * own[0] * np.sqrt(noise / variance[0, 0]):
                break
        return weights, bool(weights @ feared @ weights < noise and not process.fills.any())

    def __call__(self, residuals: Array) -> Array:
        if not self.refit:
            return self._offset(residuals)
        return self.process.setting.remainder.span.project(self._offset(self.refit(residuals)))

    def _offset(self, residuals: Array) -> Array:
        return np.asarray(np.tensordot(self.weights, _whitened(self.process.powers(residuals)), 1))

    def explains(self, shape: Shape) -> bool:
        variables = columns_in(shape) if len(self.place.columns) > 1 else variables_in(shape)
        return bool(variables) and variables <= {each.variable for each in self.place.columns}

    def covers(self, groups: Sorted) -> bool:
        """Whether most rows that share a value there are next to each other in its place too."""
        order = np.argsort(self.place.sites, kind="stable")
        adjacent = np.count_nonzero(np.diff(groups.ranks[order]) == 0)
        return bool(2 * adjacent > len(order) - len(groups.counts))


def _whitened(powers: Array) -> Array:
    return np.asarray(powers[:-1] - powers[1:])
