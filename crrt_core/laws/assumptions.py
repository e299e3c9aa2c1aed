"""Settle the law of X given Z that a test assumes, and where it came from."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from crrt_core.adjusted import Adjusted
from crrt_core.engine.analysis import Question
from crrt_core.engine.threads import one_blas_thread
from crrt_core.laws.cautions import cautions, stray_caution
from crrt_core.laws.families import Categorical, Normal, Projected, Shaped
from crrt_core.laws.fitting import FittedLaw, LawFit, origin_of
from crrt_core.laws.flexible import fit_together
from crrt_core.laws.given import ScipyLaw, as_law, indexes_of
from crrt_core.laws.offsetting import Offsetting
from crrt_core.protocols import Array, Context, Law, Needs
from crrt_core.result import LawSource
from crrt_core.tables.encoding import recode
from crrt_core.tables.sample import Sample, count_levels
from crrt_core.tables.table import Levels, has_ranks


@dataclass(frozen=True)
class _Assumption:
    law: Law
    source: LawSource
    x: Array
    """With a categorical x, in the law's codes."""
    n_levels: int
    adjusted: Adjusted | None = None
    notes: tuple[str, ...] = ()


@one_blas_thread()
def pose(sample: Sample, x_given_z: Any, needs: Needs, rng: Generator) -> Question:
    """The one place where `x_given_z` is read."""
    x, z, n_levels = sample.x, sample.z, sample.n_levels
    if needs.own_law:
        assumed = _Assumption(needs.own_law(x, z, n_levels), "sufficient", x, 0)
    elif x_given_z is None:
        law, found = fit_together(x, sample.y, z, sample.covariates, n_levels)
        assumed = _Assumption(law, "reused", x, n_levels, found)
    elif isinstance(x_given_z, FittedLaw):
        assumed = _fitted(x_given_z.fit, x_given_z.fit.design(sample.users_z), sample)
    else:
        assumed = _given(x_given_z, sample)
    law, source = assumed.law, assumed.source
    if needs.normal and isinstance(law, Shaped | Projected):
        law = Normal(law.mean, law.variance)
    notes = (*sample.notes, *assumed.notes, *cautions(law, source, assumed.x, sample))
    adjusted = assumed.adjusted
    if needs.offset and isinstance(law, Projected) and (offset := law.adjusted.offset):
        adjusted = replace(law.adjusted, offset=None)  # so that the effect is not offset twice
        law = Offsetting.of(law, offset, x, rng)
    estimated = source in ("unlabeled", "reused")
    context = Context(
        y=sample.y,
        z=z,
        law=law,
        law_is_estimated=estimated,
        n_levels=assumed.n_levels,
        covariates=sample.covariates,
        adjusted=adjusted,
        originals=sample.originals,
    )
    return Question(assumed.x, context, source, sample.x_name, sample.y_name, n_levels, notes)


def _given(x_given_z: Any, sample: Sample) -> _Assumption:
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
    law = as_law(x_given_z, len(x), sample.kept, exponent=-sample.x_exponent)
    _refuse_impossible(law, x, sample)
    return _Assumption(law, "given", x, 0)


def _fitted(fitted: LawFit, design: Array, sample: Sample) -> _Assumption:
    own: Levels = ()
    if fitted.levels:
        levels, codes = np.unique(sample.x, return_inverse=True)
        own = tuple(sample.x_levels[int(k)] if sample.x_levels else k for k in levels.tolist())
        x = recode(codes, own, fitted.levels, sample.x_name)
    elif all(isinstance(level, Real) for level in sample.x_levels):
        x = _values(sample)
    else:
        raise ValueError(f"{sample.x_name} has categories, and its law was fitted to numbers.")
    shift = fitted.exponent - sample.x_exponent
    law = as_law(fitted.law(design), len(x), exponent=shift)
    if isinstance(law, Categorical) and len(law.values) == 2:
        _refuse_impossible(law, x, sample)
    as_fitted, n_levels = np.ldexp(x, -shift), count_levels(fitted.levels)
    source: LawSource = "reused" if fitted.has_seen(as_fitted, design) else "unlabeled"
    notes = tuple(map(stray_caution, fitted.strays(as_fitted, design, sample.x_name)[:1]))
    has_sign = len(own) == 2 or has_ranks(sample.x_levels)
    if has_sign and isinstance(law, Categorical) and len(own) == len(law.values):
        # The order of this x's categories, not the fit's, gives the sign of the effect.
        order = [fitted.levels.index(level) for level in own]
        law = replace(law, probabilities=law.probabilities[:, order])
        x, n_levels = codes.astype(float), 0
    return _Assumption(law, source, x, n_levels, notes=notes)


def _values(sample: Sample) -> Array:
    """x, with numbered categories as their numbers."""
    return np.array(sample.x_levels, float)[sample.x.astype(int)] if sample.x_levels else sample.x


def _refuse_impossible(law: Law, x: Array, sample: Sample) -> None:
    if isinstance(law, ScipyLaw | Categorical) and (odd := np.isneginf(law.log_density(x))).any():
        raise ValueError(
            f"x_given_z says that {odd.sum()} of the values of {sample.x_name} cannot occur, such "
            f"as {np.ldexp(x[odd][0], sample.x_exponent):g}. Give a law whose support holds them "
            "all."
        )


def _refuse_other_index(distribution: Any, sample: Sample) -> None:
    for index in indexes_of(distribution):
        if sample.index is None or index.equals(sample.index):
            continue
        if sample.kept is None or not index.equals(sample.index[sample.kept]):
            raise ValueError(
                "x_given_z has a parameter with another pandas index than the data, so their rows "
                "may not match. Align it with .loc, or pass .to_numpy()."
            )


def _refuse_other_order(fitted: LawFit, design: Array, sample: Sample) -> None:
    try:
        own = fitted.design(sample.users_z)
    except ValueError:  # The law may depend on only some of the columns.
        return
    same_rows = np.array_equal(np.sort(own, axis=0), np.sort(design, axis=0))
    if same_rows and not np.array_equal(own, design):
        raise ValueError(
            "x_given_z was evaluated on the rows of z in another order. Pass the fit itself, "
            "without calling it."
        )
