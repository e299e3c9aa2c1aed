"""Settle the law of X given Z that a test assumes, and where it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.conditional.fitting import FittedLaw, origin_of
from crrt_core.conditional.models import fit_law
from crrt_core.laws import Categorical, Normal, ScipyLaw, Shaped, as_law
from crrt_core.protocols import Array, Context, Law, Sampler
from crrt_core.result import LawSource
from crrt_core.samplers.sufficient import Sufficient, least_squares_law
from crrt_core.smoothing.smoother import fits_every_column
from crrt_core.tables.encoding import recode
from crrt_core.tables.sample import Sample, count_levels

# The shares of the variance of x, or of the errors in guessing it, that z may leave unremarked.
_VARIANCE_LEFT, _MISSES_LEFT = 0.01, 0.1


@dataclass(frozen=True)
class Assumption:
    law: Law
    source: LawSource
    x: Array
    """With a categorical x, in the law's codes."""
    n_levels: int
    notes: tuple[str, ...] = ()

    def context(self, sample: Sample) -> Context:
        estimated = self.source in ("unlabeled", "reused")
        return Context(
            y=sample.y, z=sample.z, law=self.law, law_is_estimated=estimated, n_levels=self.n_levels
        )


def assume(
    x_given_z: Any, sample: Sample, sampler: Sampler, needs_normal: bool, rng: Generator
) -> Assumption:
    if isinstance(x_given_z, Assumption):
        return x_given_z
    x, z, n_levels = sample.x, sample.z, sample.n_levels
    if isinstance(sampler, Sufficient):
        assumption = Assumption(least_squares_law(x, z, n_levels), "sufficient", x, 0)
    elif x_given_z is None:
        assumption = Assumption(fit_law(x, z, n_levels, "auto", rng)(z), "reused", x, n_levels)
    elif isinstance(x_given_z, FittedLaw):
        assumption = _fitted(x_given_z, x_given_z._design(sample.users_z), sample)
    else:
        assumption = _given(x_given_z, sample)
    law = assumption.law
    if needs_normal and isinstance(law, Shaped):
        assumption = replace(assumption, law=Normal(law.mean, law.variance))
    return replace(assumption, notes=tuple(_cautions(assumption, sample)))


def _given(x_given_z: Any, sample: Sample) -> Assumption:
    if callable(x_given_z) and not hasattr(x_given_z, "freeze"):  # scipy.stats.norm is callable
        x_given_z = x_given_z(sample.users_z)
    if origin := origin_of(x_given_z):  # evaluating a fit does not make it true
        fitted, design = origin
        if sample.kept is not None and len(design) == len(sample.kept):
            design = design[sample.kept]
        _refuse_other_order(fitted, design, sample)
        return _fitted(fitted, design, sample)
    if not all(isinstance(level, Real) for level in sample.x_levels):
        raise ValueError(
            f"x_given_z is a law of numbers, and {sample.x_name} has categories such as "
            f"{sample.x_levels[-1]!r}. Pass the numbers that it means, such as "
            f"x == {sample.x_levels[-1]!r}, or leave x_given_z out."
        )
    x = _values(sample)
    _refuse_other_index(x_given_z, sample)
    law = as_law(x_given_z, len(x), sample.kept)
    _refuse_impossible(law, x, sample.x_name)
    return Assumption(law, "given", x, 0)


def _fitted(fitted: FittedLaw, design: Array, sample: Sample) -> Assumption:
    if fitted._levels:
        levels, codes = np.unique(sample.x, return_inverse=True)
        own = tuple(sample.x_levels[int(k)] if sample.x_levels else k for k in levels.tolist())
        x = recode(codes, own, fitted._levels, sample.x_name)
    elif all(isinstance(level, Real) for level in sample.x_levels):
        x = _values(sample)
    else:
        raise ValueError(f"{sample.x_name} has categories, and x_given_z was fitted to numbers.")
    law = as_law(fitted._law(design), len(x))
    if isinstance(law, Categorical) and len(law.values) == 2:
        _refuse_impossible(law, x, sample.x_name)
    source: LawSource = "reused" if fitted._has_seen(x, design) else "unlabeled"
    return Assumption(law, source, x, count_levels(fitted._levels))


def _values(sample: Sample) -> Array:
    """x, with numbered categories as their numbers."""
    return np.array(sample.x_levels, float)[sample.x.astype(int)] if sample.x_levels else sample.x


def _refuse_impossible(law: Law, x: Array, name: str) -> None:
    if isinstance(law, ScipyLaw | Categorical) and (odd := np.isneginf(law.log_density(x))).any():
        raise ValueError(
            f"x_given_z says that {odd.sum()} of the values of {name} cannot occur, such as "
            f"{x[odd][0]:g}. Give a law whose support holds them all."
        )


def _refuse_other_index(distribution: Any, sample: Sample) -> None:
    parameters = [*getattr(distribution, "args", ()), *getattr(distribution, "kwds", {}).values()]
    for index in (each.index for each in parameters if hasattr(each, "iloc")):
        if sample.index is None or index.equals(sample.index):
            continue
        if sample.kept is None or not index.equals(sample.index[sample.kept]):
            raise ValueError(
                "x_given_z has a parameter with another pandas index than the data, so their rows "
                "may not match. Align it with .loc, or pass .to_numpy()."
            )


def _refuse_other_order(fitted: FittedLaw, design: Array, sample: Sample) -> None:
    try:
        own = fitted._design(sample.users_z)
    except ValueError:  # The law may depend on only some of the columns.
        return
    same_rows = np.array_equal(np.sort(own, axis=0), np.sort(design, axis=0))
    if same_rows and not np.array_equal(own, design):
        raise ValueError(
            "x_given_z was evaluated on the rows of z in another order. Pass the fit itself, "
            "without calling it."
        )


def _cautions(assumption: Assumption, sample: Sample) -> Iterator[str]:
    (n, p), name = sample.z.shape, sample.x_name
    if assumption.source == "reused" and not fits_every_column(n, p):
        yield (
            f"z has {p:,} columns, counting each category, for {n:,} rows. Unless only a few of "
            f"them affect {name}, the p-value can be far too small. Use fewer, or give x_given_z."
        )
    if assumption.source != "given" and _is_nearly_determined(assumption.x, assumption.law):
        yield (
            f"z almost determines {name}. The test has little power, and small errors in the law "
            "of X given Z can make the p-value too small."
        )


def _is_nearly_determined(x: Array, law: Law) -> bool:
    if isinstance(law, Categorical):  # whose chances are kept from 0 and 1 by a penalty
        misses = np.sum(law.values[law.probabilities.argmax(axis=1)] != x)
        blind_misses = len(x) - np.unique(x, return_counts=True)[1].max()
        return bool(misses < _MISSES_LEFT * blind_misses)
    return bool(law.variance.mean() < _VARIANCE_LEFT * x.var())
