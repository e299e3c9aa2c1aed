"""Settle the law of X given Z that a test assumes, and where it came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.conditional.default import estimate_law
from crrt_core.conditional.fitting import FittedLaw
from crrt_core.conditional.law import Normal, ScipyLaw, as_law
from crrt_core.protocols import Array, Law, Sampler
from crrt_core.result import LawSource
from crrt_core.samplers.sufficient import Sufficient, least_squares_law
from crrt_core.tables import Sample

_NEARLY_DETERMINED = 0.01  # the share of the variance of x that z leaves


@dataclass(frozen=True)
class Assumption:
    law: Law
    source: LawSource
    x: Array
    """With a categorical x, in the law's codes."""
    n_levels: int
    notes: tuple[str, ...] = ()


def assume(
    x_given_z: Any, sample: Sample, sampler: Sampler, needs_normal: bool, rng: Generator
) -> Assumption:
    x, n_levels = sample.x, sample.n_levels
    if isinstance(sampler, Sufficient):
        assumption = Assumption(least_squares_law(x, sample.z, n_levels), "sufficient", x, 0)
    elif x_given_z is None:
        law = estimate_law(x, sample.z, n_levels, rng)
        if needs_normal and not n_levels and len(np.unique(x)) > 2:
            law = Normal(law.mean, law.variance)
        assumption = Assumption(law, "reused", x, n_levels)
    elif isinstance(x_given_z, FittedLaw):
        assumption = _fitted(x_given_z, sample)
    else:
        assumption = _given(x_given_z, sample)
    return replace(assumption, notes=_cautions(assumption, sample.x_name))


def _given(x_given_z: Any, sample: Sample) -> Assumption:
    x = sample.x
    if callable(x_given_z) and not hasattr(x_given_z, "freeze"):  # scipy.stats.norm is callable
        x_given_z = x_given_z(sample.raw_z)
    law = as_law(x_given_z, len(x), sample.kept)
    if isinstance(law, ScipyLaw) and (impossible := np.isneginf(law.log_density(x))).any():
        raise ValueError(
            f"x_given_z says that {impossible.sum()} of the values of {sample.x_name} cannot "
            f"occur, such as {x[impossible][0]:g}. Give a law whose support holds them all."
        )
    return Assumption(law, "given", x, sample.n_levels)


def _fitted(fitted: FittedLaw, sample: Sample) -> Assumption:
    x, levels = sample.x, list(fitted.x_levels)
    source: LawSource = "reused" if fitted.was_fitted_on(x) else "unlabeled"
    if levels and sample.x_levels:
        if unseen := [level for level in sample.x_levels if level not in levels]:
            raise ValueError(
                f"{sample.x_name} takes the value {unseen[0]!r}, which the rows that x_given_z was "
                "fitted to never do. Fit it to rows that hold every value."
            )
        x = np.array([levels.index(level) for level in sample.x_levels], float)[x.astype(int)]
    law = as_law(fitted(sample.raw_z), len(x))
    return Assumption(law, source, x, len(levels) if len(levels) > 2 else 0)


def _cautions(assumption: Assumption, name: str) -> tuple[str, ...]:
    spread = assumption.x.var()
    if assumption.source == "given" or spread == 0:
        return ()
    share = assumption.law.variance.mean() / spread
    if share >= _NEARLY_DETERMINED:
        return ()
    return (
        f"z almost determines {name}: it leaves {share:.2%} of its variance. The test has little "
        "power, and small errors in the law of X given Z can make the p-value too small.",
    )
