"""The score behind every effect: Σ e r, with e a column less its mean and r what z leaves of y.

With enough units, the sum is divided by the root of the sum of their squared shares in it. The
interval then keeps its coverage where the effect differs between rows. Units are rows or clusters.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from crrt_core.effects.curve import Alternative, Curve, scores_at
from crrt_core.effects.slope import Slope
from crrt_core.kernels.shares import sum_shares
from crrt_core.protocols import Array, Context, Scorer, Traits
from crrt_core.regression.targets import Targets, is_labels
from crrt_core.statistics.auto import adjust
from crrt_core.statistics.removal import fits_all_of_z, take_out_z

_DIGITS = 9  # so that assignments with equal sums tie, in whatever order they were added
_FEWEST_UNITS = 10  # off the commonest value of x, for their squares to say anything of the noise
_EXPLAINED = 1e-10  # with no more than this share of its variance left by z, x has no slope


@dataclass(frozen=True)
class Linear:
    """It is shown x to score other effects than 0. Its own score does not depend on that."""

    alternative: Alternative
    traits: ClassVar = Traits(scores_alone=True, keeps_categories=True)

    def train(self, x: Array, context: Context, rng: Generator) -> Scorer:
        if context.law_is_estimated and not context.adjusted:
            context = replace(context, adjusted=adjust(context))
        is_single = len(x) == len(context.y) == _outcomes(context).size and not context.n_levels
        return Line(x, context, self.alternative) if is_single else _Several(context)


class _Scorer:
    def __init__(self, context: Context) -> None:
        self.context, self.adjusted = context, context.adjusted

    def explain(self, column: Array) -> str:
        return "main effect"


class Line(_Scorer):
    """For one x and one y. It keeps the sums of all the columns that it scores."""

    def __init__(
        self, x: Array, context: Context, alternative: Alternative, has_copies: bool = True
    ) -> None:
        super().__init__(context)
        self.x, self.alternative = x, alternative
        self.y_left, self.x_left = take_out_z(np.vstack([_outcomes(context), x]), context)
        x_size = float(np.linalg.norm(self.x_left))
        self.has_slope = x_size**2 > _EXPLAINED * len(x) * x.var() and np.ptp(x) > 0
        x_size = x_size if self.has_slope else np.inf
        # About the least-squares slope, so that no precision is lost to a strong effect.
        self.centre = float(self.y_left @ self.x_left / x_size**2)
        noise = self.y_left - self.centre * self.x_left
        noise_size = float(np.linalg.norm(noise) or np.linalg.norm(self.y_left)) or 1.0
        self.unit = noise_size / x_size / np.sqrt(len(x)) or 1.0
        targets = np.array([noise * np.sqrt(len(x)) / noise_size, self.x_left / x_size])
        self.sums = _Sums(context, targets, has_copies)
        self.has_copies = has_copies
        self.seen: list[Array] = []

    def __call__(self, columns: Array, rng: Generator) -> Array:
        self.seen.append(sums := self._measure(columns))
        return scores_at(sums, -self.centre / self.unit, self.alternative).round(_DIGITS)

    def slope(self) -> Slope | None:
        context, real = self.context, self._measure(self.x[None])[:, 0]
        if not (self.has_slope and real[1]):
            return None
        columns = np.hstack(self.seen) if self.has_copies else None
        is_exact = self.has_copies and not context.law_is_estimated and fits_all_of_z(context)
        curve = Curve(real, columns, self.centre, self.unit, self.alternative)
        return Slope(curve, self.x_left, self.y_left, is_exact)

    def _measure(self, columns: Array) -> Array:
        return self.sums(columns, self.context.law.mean, self.context.law.variance)


class _Several(_Scorer):
    """The squared scores, summed over the arms or columns of x and the classes or columns of y."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        targets = take_out_z(_outcomes(context), context)
        self.sums = [_Sums(context, np.array([each, each])) for each in targets]
        arms = np.arange(context.n_levels)[:, None]
        self.chances = np.exp(context.law.log_density(arms)) if len(arms) else arms

    def __call__(self, columns: Array, rng: Generator) -> Array:
        law, n = self.context.law, len(self.context.y)
        if len(self.chances):  # weighted as in the analysis of variance
            parts = [(columns == arm, mean, mean) for arm, mean in enumerate(self.chances)]
        else:
            rows = (slice(start, start + n) for start in range(0, columns.shape[1], n))
            parts = [(columns[:, each], law.mean[each], law.variance[each]) for each in rows]
        scores = [scores_at(sums(*part), 0, "two-sided") for part in parts for sums in self.sums]
        return np.asarray(np.square(scores).sum(axis=0).round(_DIGITS))


class _Sums:
    """For two targets: each column's two sums, and their variances and covariance, as (5, m)."""

    def __init__(self, context: Context, targets: Array, has_copies: bool = True) -> None:
        self.rows: Array | slice = slice(None)
        self.starts = None
        if (clusters := context.layout.clusters) is not None:
            order = np.argsort(clusters, kind="stable")
            starts = np.flatnonzero(np.diff(clusters[order], prepend=-1))
            if context.layout.is_randomized:  # one row gives the x of its whole cluster
                self.rows, targets = order[starts], np.add.reduceat(targets[:, order], starts, 1)
            else:
                self.rows, self.starts, targets = order, starts, targets[:, order]
        self.targets, self.has_copies = np.ascontiguousarray(targets), has_copies
        self.studentises = self._count_exposed(context) >= _FEWEST_UNITS

    def __call__(self, columns: Array, mean: Array, variance: Array) -> Array:
        columns = np.ascontiguousarray(columns[:, self.rows], float)
        mean, (first, second) = np.array(mean[self.rows], float), self.targets
        if self.starts is not None:
            a, b = (np.add.reduceat((columns - mean) * t, self.starts, 1) for t in self.targets)
            return np.asarray(np.sum([a, b, a * a, a * b, b * b], axis=2))
        sums = sum_shares(columns, mean, first, second)
        if self.studentises and self.has_copies:
            return sums
        pooled = np.dot([first**2, first * second, second**2], variance[self.rows])
        # With no copies to correct a variance that is too small, x gets the larger one.
        if not self.studentises or pooled[0] > sums[2, 0]:
            sums[2:] = pooled[:, None]
        return sums

    def _count_exposed(self, context: Context) -> int:
        """In a copy, since the real x may have no say. It leaves the test's own stream alone."""
        example = context.law.draw(1, np.random.default_rng(0))[0, : len(context.y)][self.rows]
        return int(len(example) - np.unique(example, return_counts=True)[1].max())


def _outcomes(context: Context) -> Array:
    return Targets.of(context.y, as_classes=is_labels(context.y)).distinct.T
