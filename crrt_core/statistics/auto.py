"""The default statistic: scores for several kinds of dependence, combined into one.

Each score is a squared, standardised sum Σ r h, with r what z leaves of y and h a function of the
column that has mean zero given z. It is turned into a rough tail probability p, and the statistic
is log Σ weight / p. The roughness can cost power and never validity, since the ranking among the
copies makes the p-value.

Where the law of X given Z is estimated, h need not have mean zero. So y gets a flexible fit too,
and each sum is studentised by the noise of y row by row. The test then errs only where both
fits do, as does the generalised covariance measure of Shah and Peters (2020).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from crrt_core.protocols import Array, Context, Scorer, Traits
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.smoothing.smoother import Smoother, sparse_steps
from crrt_core.regression.targets import Targets, has_classes
from crrt_core.statistics.lasso import Lasso
from crrt_core.statistics.logistic import Logistic

_WEIGHTS = {
    "main effect": 0.72,
    "interaction with many columns of z": 0.07,
    "interaction with one column of z": 0.06,
    "curvature": 0.06,
    "threshold": 0.04,
    "effect on the spread": 0.05,
}
_MAIN, _DENSE, _SPARSE, _CURVATURE, _THRESHOLD, _SPREAD = _WEIGHTS
_CUTS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_WIDEST_MODIFIER = 3.0  # standard deviations, so that no outlier of z makes an interaction
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Auto:
    """One statistic for main effects, interactions, curvature, thresholds and effects on spread.

    It fits y on z once, and scores each column against the residuals, so batches make no
    difference to it. The result's `dependence` names the kind that x showed most.

    Examples
    --------
    >>> from crrt_core.statistics import Auto
    >>> crrt(x, x * z[:, 3] + z[::-1, 0], z, x_given_z=law, statistic=Auto(), rng=0).dependence
    'interaction with one column of z'
    """

    traits: ClassVar = Traits(scores_alone=True, keeps_categories=True)

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        columns = unit_columns(context.z.T)[0] * np.sqrt(len(context.y))
        leftovers = list(_leftovers(context, columns, rng))
        modifiers = np.clip(columns[columns.any(axis=1)], -_WIDEST_MODIFIER, _WIDEST_MODIFIER)
        return _Scorer(leftovers, _Features(context, rng), modifiers, not has_classes(context.y))


@dataclass(frozen=True)
class _Leftover:
    """What z leaves of one column of y."""

    residual: Array
    noise: Array
    """The variance of y in each row."""
    spread: Array
    """The size of the residual, centred."""
    project: Callable[[Array], Array] | None = None
    """The operator that made the residual from y, if it is known."""


def _leftovers(context: Context, columns: Array, rng: Generator) -> Iterator[_Leftover]:
    z, targets = context.z, Targets.of(context.y, as_classes=has_classes(context.y))
    for y in unit_columns(targets.distinct.T)[0]:
        if context.law_is_estimated:
            smoother = Smoother.fit(z, y)
            residual = _unless_rounding(smoother.residuals(y))
            noise = residual**2 / smoother.noise_left
            yield _Leftover(residual, noise, smoother.residuals(np.sqrt(noise)), smoother.residuals)
            continue
        if targets.is_binary:
            residual = Logistic().regress(z, context.y, rng).residuals[:, 1]
        else:  # Strong effects go by least squares, since the lasso would leave a part of each.
            basis = sparse_steps(columns, y).basis
            residual = Lasso().regress(z, y - (basis @ y) @ basis, rng).residuals[:, 0]
        sizes = np.abs(residual := _unless_rounding(residual))
        yield _Leftover(residual, np.full(len(y), np.mean(sizes**2)), sizes - sizes.mean())


def _unless_rounding(residual: Array) -> Array:
    return residual * (np.linalg.norm(residual) > _ROUNDING)


class _Features:
    """Functions of a column, each with a mean of about zero given z."""

    def __init__(self, context: Context, rng: Generator) -> None:
        law = context.law
        self.mean, self.variance, self.is_categorical = law.mean, law.variance, context.n_levels > 0
        self.chances = np.exp(law.log_density(np.arange(context.n_levels)[:, None]))
        example = law.draw(1, rng)[0]  # a copy, since the real x may have no say
        self.has_shape = not context.n_levels and len(np.unique(example)) > 2
        self.cuts = np.sort(example)[(_CUTS * len(example)).astype(int)]
        self.tails = ndtr((self.mean - self.cuts[:, None]) / np.sqrt(self.variance + 1e-300))
        self.slopes = 2 * (self.mean - self.mean.mean())

    def linear(self, columns: Array) -> Iterator[Array]:
        """The column, or the indicator of each category."""
        if not self.is_categorical:
            yield columns - self.mean
        for level, chances in enumerate(self.chances):
            yield (columns == level) - chances

    def square(self, columns: Array) -> Array:
        errors = columns - self.mean
        return np.asarray(errors * (errors + self.slopes) - self.variance)

    def steps(self, columns: Array, residuals: Array, noises: Array) -> tuple[Array, Array]:
        """Σ r h and Σ h² × noise, as (cuts, m, q), for h = 1{column > cut} - its chance."""
        above, tails = (columns > self.cuts[:, None, None]).astype(float), self.tails[:, None]
        sums = above @ residuals - tails @ residuals
        return sums, above @ ((1 - 2 * self.tails[..., None]) * noises) + tails**2 @ noises


class _Scorer:
    def __init__(
        self, leftovers: list[_Leftover], features: _Features, modifiers: Array, has_spread: bool
    ) -> None:
        self.leftovers, self.features, self.has_spread = leftovers, features, has_spread
        self.modifiers, self.squared_modifiers = modifiers.T, modifiers.T**2
        self.targets = np.array(
            [*(y.residual for y in leftovers), *(y.spread for y in leftovers)]
        ).T
        self.noises = np.array([*(y.noise for y in leftovers), *(y.spread**2 for y in leftovers)]).T
        self.redundancy = _redundancy(modifiers)

    def __call__(self, columns: Array, rng: Generator) -> Array:
        return np.asarray(np.logaddexp.reduce(list(self._evidence(columns).values())))

    def explain(self, column: Array) -> str:
        evidence = self._evidence(column[None])
        return max(evidence, key=lambda kind: float(evidence[kind][0]))

    def _evidence(self, columns: Array) -> dict[str, Array]:
        """log(weight / p) for each kind that applies."""
        features, leftovers = self.features, self.leftovers
        m, q, p = len(columns), len(leftovers), self.modifiers.shape[1]
        main, spread, each = np.zeros(m), np.zeros(m), np.zeros((m, p))
        for errors in features.linear(columns):
            for y in leftovers:
                # A fit takes from the real errors what it cannot take from the copies'. Taking the
                # span of y's fit from both makes them alike again.
                h = y.project(errors) if y.project else errors
                sizes = h**2 if y.project or features.is_categorical else features.variance
                main += _ratio(h @ y.residual, sizes @ y.noise)
                spread += _ratio(h @ y.spread, sizes @ y.spread**2)
                sums = (h * y.residual) @ self.modifiers
                each += _ratio(sums, (sizes * y.noise) @ self.squared_modifiers)
        freedom, scale = q * max(len(features.chances), 1), self.redundancy
        # For each kind: the largest of some χ² variables, their degrees of freedom, their number.
        kinds: dict[str, tuple[Array, float, int]] = {_MAIN: (main, freedom, 1)}
        if p > 0:
            kinds[_SPARSE] = each.max(axis=1), freedom, p
        if p > 1:
            kinds[_DENSE] = each.sum(axis=1) / scale, freedom * p / scale, 1
        if features.has_shape:
            square = features.square(columns)
            curvature, bowl = np.split(_ratio(square @ self.targets, square**2 @ self.noises), 2, 1)
            kinds[_CURVATURE] = curvature.sum(axis=1), q, 1
            steps = _ratio(*features.steps(columns, self.targets[:, :q], self.noises[:, :q]))
            kinds[_THRESHOLD] = steps.sum(axis=2).max(axis=0), q, len(_CUTS)
            spread = np.maximum(spread, bowl.sum(axis=1))
        if self.has_spread:
            kinds[_SPREAD] = spread, freedom, 1 + features.has_shape
        squares, freedoms, tries = map(np.array, zip(*kinds.values(), strict=True))
        priors = np.log([_WEIGHTS[kind] for kind in kinds] / tries)
        evidence = priors[:, None] - _log_chi_square_tail(squares, freedoms[:, None])
        return dict(zip(kinds, evidence, strict=True))


def _ratio(sums: Array, variances: Array) -> Array:
    return np.asarray(sums**2 / np.maximum(variances, 1e-300))


def _log_chi_square_tail(squares: Array, freedom: Array) -> Array:
    """By the signed root of the likelihood ratio, which is quick and never underflows."""
    ratio = np.maximum(squares / freedom, 1e-300)
    root = np.sign(ratio - 1) * np.sqrt(freedom * np.abs(ratio - 1 - np.log(ratio)))
    return np.asarray(log_ndtr(-root - np.sqrt(2 / freedom) / 3))


def _redundancy(modifiers: Array) -> float:
    """tr(C²) / tr(C): a sum of correlated squares is about this times a χ² (Satterthwaite)."""
    rows = unit_columns(modifiers[:, :: max(1, modifiers.shape[1] // 1000)])[0]
    gram = rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows
    return max(1.0, float(np.sum(gram**2) / max(len(rows), 1)))
