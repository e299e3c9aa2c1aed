"""The default statistic: scores for several kinds of dependence, combined into one.

Each score is a squared, standardised sum Σ r h, with r what z leaves of y and h a function of the
column that has mean zero given z. It is turned into a rough tail probability p, and the statistic
is log Σ weight / p. The roughness can cost power and never validity, since the ranking among the
copies makes the p-value.

Where the law of X given Z is estimated, h need not have mean zero. So y gets a flexible fit too,
and each sum is studentised by the noise of y row by row. The test then errs only where both
fits do, as does the generalised covariance measure of Shah and Peters (2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from crrt_core.adjusted import Adjusted
from crrt_core.protocols import Array, Context, Covariate, Scorer, Traits
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, targets_of
from crrt_core.regression.adjusting.ordering import row_order
from crrt_core.regression.projection import unit_columns
from crrt_core.regression.stepwise import step_forward
from crrt_core.regression.tails import best_share, limit, without_wild_values
from crrt_core.regression.targets import Targets, has_classes
from crrt_core.statistics.bins import STEPS, WAVES, Bins
from crrt_core.statistics.errors import Errors
from crrt_core.statistics.lasso import Lasso
from crrt_core.statistics.logistic import Logistic
from crrt_core.statistics.removal import take_out_z

_WEIGHTS = {
    "main effect": 0.72,
    "interaction with many columns of z": 0.07,
    "interaction with one column of z": 0.06,
    "curvature": 0.05,
    "threshold": 0.03,
    "a wavy curve": 0.02,
    "effect on the spread": 0.05,
}
_MAIN, _DENSE, _SPARSE, _CURVATURE, _THRESHOLD, _WAVY, _SPREAD = _WEIGHTS
_WIDEST_MODIFIER = 3.0  # standard deviations, so that no outlier of z makes an interaction
_ROUNDING = 1e-9
_PRIOR_ROWS = 20


@dataclass(frozen=True)
class Auto:
    """One statistic for main effects, interactions, curvature, thresholds and effects on spread.

    It fits y on z once, and scores each column against the residuals, so batches make no
    difference to it. The result's `dependence` names the kind that x showed most.

    In a randomized trial, with clusters, or for one side, it scores the main effect alone, so that
    the p-value and the interval agree.

    Examples
    --------
    >>> from crrt_core.statistics import Auto
    >>> crrt(x, x * z[:, 3] + z[::-1, 0], z, x_given_z=law, statistic=Auto(), rng=0).dependence
    'interaction with one column of z'
    """

    traits: ClassVar = Traits(scores_alone=True, keeps_categories=True, is_default=True)

    def prepare(self, context: Context, rng: Generator) -> Scorer:
        columns = unit_columns(context.z.T)[0] * np.sqrt(len(context.y))
        modifiers = np.clip(columns[columns.any(axis=1)], -_WIDEST_MODIFIER, _WIDEST_MODIFIER)
        if context.law_is_estimated:
            adjusted = context.adjusted or adjust(context)
            leftovers = (
                adjusted.residuals,
                adjusted.residuals**2 / adjusted.span.kept,
                adjusted.spreads,
            )
        else:
            adjusted, residuals = None, np.array(list(_residuals(context, columns, rng)))
            leftovers = _leftovers(residuals)
        return _Scorer(context, adjusted, *leftovers, modifiers=modifiers, rng=rng)


def adjust(context: Context) -> Adjusted:
    """For a law that was fitted without y. Its mean joins z, since that is what can confound."""
    z, p = context.z, context.z.shape[1]
    covariates = context.covariates or tuple(Covariate(f"z[:, {j}]", (j,)) for j in range(p))
    covariates += (Covariate("the fitted mean of x", (p,)),)
    design = np.column_stack([z, context.law.mean])
    order = row_order(z, context.y)
    fit = Fit(design[order], covariates, targets_of(context.y[order]), absorb=True)
    return Adjustment(fit).adjusted().restored(order)


def _residuals(context: Context, columns: Array, rng: Generator) -> Iterator[Array]:
    """With a known law the test is exact whatever is left in them, so a quick fit will do."""
    z, classes = context.z, has_classes(context.y)
    targets = Targets.of(context.y, as_classes=classes)
    if targets.is_binary:
        yield Logistic().regress(z, context.y, rng).residuals[:, 1]
        return
    for y in unit_columns(np.array([without_wild_values(each) for each in targets.distinct.T]))[0]:
        # Strong effects go by least squares, since the lasso would leave a part of each.
        basis = (
            step_forward(np.vstack([columns, columns**2]), y)[1] if len(columns) else y[None][:0]
        )
        residual = Lasso().regress(z, y - (basis @ y) @ basis, rng).residuals[:, 0]
        if not classes and (share := best_share(centred := residual - np.median(residual))):
            residual = np.clip(centred, -limit(centred, share), limit(centred, share))
        yield (residual - residual.mean()) * (np.linalg.norm(residual) > _ROUNDING)


def _leftovers(residuals: Array) -> tuple[Array, Array, Array]:
    """With one variance for all rows."""
    noises, sizes = np.ones_like(residuals) * (residuals**2).mean(1)[:, None], abs(residuals)
    return residuals, noises, sizes - sizes.mean(axis=1, keepdims=True)


class _Scorer:
    """`residuals` of y, their variances and their centred sizes are (q, n)."""

    def __init__(
        self,
        context: Context,
        adjusted: Adjusted | None,
        residuals: Array,
        noises: Array,
        spreads: Array,
        *,
        modifiers: Array,
        rng: Generator,
    ) -> None:
        law, self.adjusted, self.has_spread = context.law, adjusted, not has_classes(context.y)
        self.context = context
        self.residuals, self.noises, self.spreads = (
            each.T.astype(np.float32) for each in (residuals, noises, spreads)
        )
        self.modifiers, self.redundancy = modifiers.T.astype(np.float32), _redundancy(modifiers)
        self.squared_modifiers = self.modifiers**2
        # A copy, since the real x may have no say. The data may have been made with rng's own seed.
        example = law.draw(1, np.random.default_rng(rng.integers(2**63)))[0]
        root = adjusted.root if adjusted else np.ones(len(example))
        has_shape = not context.n_levels and len(np.unique(example)) > 2
        self.bins = Bins(law, example, residuals * root, noises * root**2) if has_shape else None
        self.errors = Errors(context, example, root, has_shape)
        if adjusted and not has_shape:  # a few rows tell less of their noise than all rows do
            rows = len(example) - np.unique(example, return_counts=True)[1].max()
            self.noises += (
                (self.noises.mean(axis=0) - self.noises) * _PRIOR_ROWS / (_PRIOR_ROWS + rows)
            )

    def __call__(self, columns: Array, rng: Generator) -> Array:
        return np.asarray(np.logaddexp.reduce(list(self.evidence(columns).values())))

    def explain(self, column: Array) -> str:
        """The other scores hold the main effect too, so they must show something beyond it."""
        evidence = self.evidence(column[None])
        strongest = max(evidence, key=lambda kind: float(evidence[kind][0]))
        if strongest == _MAIN or not _is_clear(evidence, [_MAIN]):
            return strongest
        rest = self._without_slope(column).evidence(column[None])
        return strongest if _is_clear(rest, [kind for kind in rest if kind != _MAIN]) else _MAIN

    def _without_slope(self, column: Array) -> "_Scorer":
        """From y itself, since clipping its residuals would bend a straight line."""
        context, adjusted = replace(self.context, adjusted=self.adjusted), self.adjusted
        ys = Targets.of(context.y, as_classes=has_classes(context.y)).distinct.T
        xs = column == np.c_[1 : context.n_levels] if context.n_levels else column[None]
        ys, xs = np.split(take_out_z(np.vstack([ys, xs]), context), [len(ys)])
        left = ys - np.linalg.lstsq(xs.T, ys.T, rcond=None)[0].T @ xs
        left *= np.linalg.norm(left) > np.sqrt(_ROUNDING) * np.linalg.norm(ys)
        left = np.array([without_wild_values(each) for each in left * self.errors.root])
        rng, leftovers = np.random.default_rng(0), _leftovers(unit_columns(left)[0])
        return _Scorer(context, adjusted, *leftovers, modifiers=self.modifiers.T, rng=rng)

    def evidence(self, columns: Array) -> dict[str, Array]:
        """log(weight / p) for each kind that applies."""
        m, q, p = len(columns), self.residuals.shape[1], self.modifiers.shape[1]
        main, spread, each = np.zeros(m), np.zeros(m), np.zeros((m, p))
        for errors, variance in self.errors.linear(columns):
            # A fit takes from the real errors what it cannot take from the copies'. Taking the
            # span of y's fit from both makes them alike again.
            h = self.adjusted.span.project(errors) if self.adjusted else errors
            sizes = self._sizes(h, variance)
            main += _ratio(h @ self.residuals, sizes, self.noises).sum(axis=1)
            spread += _ratio(h @ self.spreads, sizes, self.spreads**2).sum(axis=1)
            for residual, noise in zip(self.residuals.T, self.noises.T, strict=True):
                noisy = [size * noise for size in sizes]
                each += _ratio((h * residual) @ self.modifiers, noisy, self.squared_modifiers)
        freedom, scale = q * max(len(self.errors.chances), 1), self.redundancy
        # For each kind: the largest of some χ² variables, their degrees of freedom, their number.
        kinds: list[tuple[str, Array, float, int]] = [(_MAIN, main, freedom, 1)]
        if p > 0:
            kinds.append((_SPARSE, each.max(axis=1), freedom, p))
        if p > 1:
            kinds.append((_DENSE, each.sum(axis=1) / scale, freedom * p / scale, 1))
        if self.bins:
            square, bowl = self.errors.squares(errors)
            curvature = _ratio(square @ self.residuals, [square**2], self.noises).sum(axis=1)
            bowls = _ratio(bowl @ self.spreads, [bowl**2], self.spreads**2).sum(axis=1)
            spread = np.maximum(spread, bowls)
            steps, waves = self.bins.squares(columns, studentise=self.adjusted is not None)
            kinds += [(_CURVATURE, curvature, q, 1), (_THRESHOLD, steps.max(axis=1), q, STEPS)]
            kinds += [(_WAVY, waves[:, :k].sum(axis=1), q * k, len(WAVES)) for k in WAVES]
        if self.has_spread:
            kinds.append((_SPREAD, spread, freedom, 1 + bool(self.bins)))
        names, squares, freedoms, tries = map(np.array, zip(*kinds, strict=True))
        priors = np.log([_WEIGHTS[name] for name in names] / tries)
        evidence = priors[:, None] - _log_chi_square_tail(squares, freedoms[:, None])
        return {str(name): evidence[names == name].max(axis=0) for name in names}

    def _sizes(self, h: Array, variance: Array) -> list[Array]:
        """Estimates of each row's variance of h. A sum's variance is the largest that they give."""
        if not self.adjusted:
            return [variance]
        # By its own few rows alone, a rare x could never score high, and its copies easily would.
        return (
            [h**2] if self.bins else [h**2, variance * self.adjusted.span.kept.astype(np.float32)]
        )


def _is_clear(evidence: dict[str, Array], kinds: list[str]) -> bool:
    """Whether these kinds together would pass at about the 5% level."""
    total = np.logaddexp.reduce([evidence[kind][0] for kind in kinds], initial=-np.inf)
    return bool(total > np.log(sum(_WEIGHTS[kind] for kind in kinds) / 0.05 + 1e-300))


def _ratio(sums: Array, sizes: list[Array], noises: Array) -> Array:
    variances = np.maximum(reduce(np.maximum, [size @ noises for size in sizes]), 1e-30)
    return np.asarray(np.square(sums, dtype=np.float64) / variances)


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
