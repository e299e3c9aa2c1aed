"""The methods of the study that are more than a call to one of the library's tests."""

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import crrt_core
from crrt_core import robustness


def worst_case(
    x: Any, y: Any, z: Any, *, x_given_z: Any, truth: Any, rng: Generator, n_resamples: int
) -> dict[str, float]:
    """The CRRT with the worst statistic, and one estimate of each bound at the level 0.05.

    Returns
    -------
    dict
        `pvalue`, and the fields of `crrt_core.robustness.ErrorBounds`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> worst_case(x, y, z, x_given_z=law, truth=law, rng=rng, n_resamples=19)["upper_1"]
    0.05
    """
    statistic = robustness.worst_case_statistic(truth, x_given_z)
    options: dict[str, Any] = {"n_resamples": n_resamples, "rng": rng}
    test = crrt_core.crrt(x, y, z, x_given_z=x_given_z, statistic=statistic, n_batches=1, **options)
    bounds = robustness.error_bounds(truth, x_given_z, n_draws=100, **options)
    return {"pvalue": test.pvalue} | asdict(bounds)


def select(
    x: Any,
    y: Any,
    z: Any,
    *,
    x_given_z: None,
    truth: Any,
    rng: Generator,
    fdr: float,
    break_ties: bool = False,
    among_x: bool = False,
    **options: Any,
) -> dict[str, float]:
    """The shares of the selected columns that are false, and of the signals that are found.

    It selects among the columns of z or, with `among_x`, among those of x, given z. `truth` holds
    which of them matter, and their covariance or None. Other options go to `crrt_core.select`. With
    `break_ties`, the statistic is the lasso, and columns that it scores alike are ordered by their
    covariance with y.

    Returns
    -------
    dict
        `false_discovery_rate`, `power`, and `fdr` again as `target_rate`.
        `silent_discovery_rate` counts false discoveries only if there is no note.

    Examples
    --------
    >>> from pipeline.scenarios.paper import many_signals
    >>> rng = np.random.default_rng(0)
    >>> data = many_signals(rng, n=200, p=8, sparsity=2, effect=1)
    >>> rates = select(None, data.y, data.z, x_given_z=None, truth=data.truth, rng=rng, fdr=0.2)
    >>> float(rates["power"])
    1.0
    """
    matters, covariance = truth
    if break_ties:
        options["statistic"] = _UntiedLasso()
    columns, given = (x, z) if among_x else (z, None)
    found = crrt_core.select(
        columns, y, z=given, fdr=fdr, covariance=covariance, rng=rng, **options
    )
    chosen = matters[found.selected]
    false_share = (~chosen).sum() / max(len(chosen), 1)
    return {
        "false_discovery_rate": false_share,
        "silent_discovery_rate": 0.0 if found.notes else false_share,
        "power": chosen.sum() / max(matters.sum(), 1),
        "target_rate": fdr,
    }


class _UntiedLasso:
    def prepare(self, context: Any, rng: Generator) -> Any:
        score = crrt_core.statistics.Lasso().prepare(context, rng)
        slight = 1e-6 * (context.y - context.y.mean()) / len(context.y)
        return lambda columns, rng: score(columns, rng) + np.abs(columns @ slight)


def with_notes(
    x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator, test: str, **options: Any
) -> dict[str, float]:
    """One of the library's tests, by its name, and whether it rejects at 0.05 with no note.

    Returns
    -------
    dict
        `pvalue` and `silent_rejections`.

    Examples
    --------
    >>> with_notes(x, y, z, x_given_z=law, rng=np.random.default_rng(0), test="dcrt")
    {'pvalue': 0.005, 'silent_rejections': 1.0}
    """
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = getattr(crrt_core, test)(x, y, z, x_given_z=x_given_z, rng=rng, **options)
    is_silent = result.pvalue <= 0.05 and not result.notes
    return {"pvalue": result.pvalue, "silent_rejections": float(is_silent)}


def t_test(x: Any, y: Any, z: Any, *, x_given_z: Any, rng: Generator) -> float:
    """The classical test of x's coefficient in least squares.

    Returns
    -------
    float
        The p-value.

    Examples
    --------
    >>> t_test(x, y, z, x_given_z=None, rng=None) < 1e-10
    True
    """
    design, both = np.column_stack([np.ones(len(z)), z]), np.column_stack([x, y])
    coefficients, _, rank, _ = np.linalg.lstsq(design, both)
    partial = np.corrcoef((both - design @ coefficients).T)[0, 1]
    freedom = len(z) - rank - 1
    return float(2 * stats.t.sf(abs(partial) * np.sqrt(freedom / (1 - partial**2)), freedom))
