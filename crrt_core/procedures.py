"""The six named tests. Each chooses a sampler and a statistic for the one engine."""

import math
import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from crrt_core.composition import compose
from crrt_core.engine.analysis import Procedure
from crrt_core.options import as_generator, check_count, check_share, choose
from crrt_core.protocols import Sampler, Seed
from crrt_core.regression.resolve import as_model
from crrt_core.result import Result
from crrt_core.samplers import Independent, Permutation
from crrt_core.samplers.resolve import as_sampler
from crrt_core.statistics.distilled import Distilled
from crrt_core.statistics.forest import Forest
from crrt_core.statistics.holdout import Holdout
from crrt_core.statistics.resolve import as_statistic
from crrt_core.tables.study import Study, read_study


def crrt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    statistic: Any = "auto",
    sampler: str | Sampler = "independent",
    n_resamples: int | Literal["auto"] = 199,
    n_batches: int | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The Conditional Randomization Rank Test of whether x is independent of y given z.

    Draws copies of x from its law given z, scores x and the copies together in one fit per batch,
    and ranks x among them: p = #{k : T_k ≥ T_0} / (b + 1), with k = 0 counted.

    Parameters
    ----------
    x : array_like, series or data frame, shape (n,) or (n, k)
        The variable under test. Several columns are tested together.
    y : array_like, series or data frame, shape (n,) or (n, q)
        The outcome. Text, categories and booleans are classes. Records of a boolean and a time,
        as scikit-survival holds them, are censored times.
    z : array_like or data frame, shape (n, p), optional
        What to condition on. It may have one column or none.
    x_given_z : frozen SciPy distribution, callable or "randomized", optional
        The law of X given Z, with one parameter value per row, or a function from z to it, such as
        `fit_x_given_z` returns. Left out, it is estimated from these rows, and the test is then
        approximate. With "randomized", the copies are permutations of x: all of them, if there
        are at most ``n_resamples + 1``.
    blocks, clusters : array_like or series, shape (n,), optional
        One label per row. In a trial, x was assigned within blocks, and to whole clusters.
        Otherwise blocks are a category of z, and clusters are rows that may depend on each other.
    alternative : {"two-sided", "greater", "less"}
        The sign of the effect that is looked for.
    statistic : str, statistic, estimator or callable
        "auto", "ols", "lasso", "logistic" or "forest"; an object from `crrt_core.statistics`; a
        scikit-learn estimator or pipeline with ``coef_`` or ``feature_importances_``; or a function
        ``(copies, y, z, rng)`` that gives m scores to an (n, m) array. Higher means more dependent.
    sampler : str or sampler
        "independent", "permutation", "mean" or "sufficient", or an object from
        `crrt_core.samplers`. The sufficient sampler does not use `x_given_z`.
    n_resamples : int or "auto"
        The number of copies, b. The least possible p-value is 1 / (b + 1). "auto" draws until 20
        copies have reached the score of x, or 99,999 have been drawn, and is still exact. It needs
        a statistic that scores each copy on its own, as the default does, or `crt`. The
        interval then comes from 199 further copies.
    n_batches : int, optional
        The number of fits, k. By default, batches have about 50 columns, or fewer if the statistic
        is short of rows.
    nan_policy : {"raise", "omit"}
        Whether rows with missing values are an error, or are left out.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    n_jobs : int
        The number of threads, or -1 for one per core. It never changes the result.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For bad input, naming the argument and the cause.

    References
    ----------
    Zhong, Kuffner and Lahiri, "Conditional Randomization Rank Test", arXiv:2112.00258, section 2.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from crrt_core import crrt
    >>> rng = np.random.default_rng(0)
    >>> z = rng.normal(size=(200, 10))
    >>> law = stats.norm(0.5 * z[:, 0], 1)
    >>> x = law.rvs(random_state=rng)
    >>> y = x + z[:, 1] + rng.normal(size=200)
    >>> crrt(x, y, z, x_given_z=law, statistic="lasso", rng=0).pvalue
    0.005
    """
    test = Procedure("CRRT", as_sampler(sampler), as_statistic(statistic), n_resamples, n_batches)
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(test, study, x_given_z, alternative, rng, n_jobs)


def crt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    statistic: Any = "auto",
    sampler: str | Sampler = "independent",
    n_resamples: int | Literal["auto"] = 199,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The Conditional Randomization Test (Candès, Fan, Janson and Lv): one fit per column.

    It is `crrt` with ``n_batches = n_resamples + 1``, and takes the same other arguments.

    Returns
    -------
    Result

    Examples
    --------
    >>> crt(x, y, z, x_given_z=law, statistic="lasso", rng=0).pvalue
    0.005
    """
    test = Procedure(
        "CRT", as_sampler(sampler), as_statistic(statistic), n_resamples, one_by_one=True
    )
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(test, study, x_given_z, alternative, rng, n_jobs)


def cprt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    statistic: Any = "auto",
    n_resamples: int | Literal["auto"] = 199,
    n_batches: int | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The Conditional Permutation Rank Test: permutations of x, in one fit per batch.

    It is `crrt` with ``sampler="permutation"``, and takes the same other arguments.

    Returns
    -------
    Result

    Examples
    --------
    >>> cprt(x, y, z, x_given_z=law, statistic="lasso", rng=0).pvalue
    0.005
    """
    test = Procedure("CPRT", Permutation(), as_statistic(statistic), n_resamples, n_batches)
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(test, study, x_given_z, alternative, rng, n_jobs)


def cpt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    statistic: Any = "auto",
    n_resamples: int | Literal["auto"] = 199,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The Conditional Permutation Test (Berrett, Wang, Barber and Samworth): one fit per column.

    It is `crt` with ``sampler="permutation"``, and takes the same other arguments.

    Returns
    -------
    Result

    Examples
    --------
    >>> cpt(x, y, z, x_given_z=law, statistic="lasso", rng=0).pvalue
    0.005
    """
    test = Procedure("CPT", Permutation(), as_statistic(statistic), n_resamples, one_by_one=True)
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(test, study, x_given_z, alternative, rng, n_jobs)


def dcrt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    distill: Any = "lasso",
    n_keep: int = 0,
    test: str | Forest = "ols",
    center: bool = True,
    sampler: str | Sampler = "independent",
    n_resamples: float | Literal["auto"] = 199,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The distilled CRT (Liu, Katsevich, Janson and Ramdas): fit y on z once, then score columns.

    Arguments that are not listed here are those of `crrt`.

    Parameters
    ----------
    distill : str, statistic or estimator
        How to fit y on z: "ols", "lasso", "logistic", "forest", the matching object from
        `crrt_core.statistics`, or a scikit-learn estimator. Residuals are out-of-bag for the
        forest, and out-of-fold for estimators that are not linear.
    n_keep : int
        How many of the most important columns of z join each column in the test step.
    test : {"ols", "forest"} or Forest
        Score a column by its slope, or by its importance, for the residuals of y.
    center : bool
        Subtract E[x | z] from every column first. The CRRT's paper does not.
    n_resamples : int, "auto" or math.inf
        With ``math.inf`` the p-value has no floor. It is the tail of |r·e|, with r the residuals
        and e = x − E[x | z]: exact under a normal law, and by the saddlepoint under others. A law
        with no cumulant function, such as Student's t, falls back on "auto", with a note.
        The interval rests on a normal law of r·e.

    Returns
    -------
    Result

    Examples
    --------
    >>> dcrt(x, y, z, x_given_z=law, n_keep=2, rng=0).pvalue
    0.005
    >>> dcrt(x, y, z, x_given_z=law, n_resamples=float("inf"), rng=0).pvalue < 1e-10
    True
    """
    if not isinstance(center, bool):
        raise TypeError(f"center must be True or False, not {center!r}.")
    tests = {"ols": None, "forest": Forest(classify=False)}
    forest = test if isinstance(test, Forest) else choose("test", test, tests)
    model, n_keep = as_model("distill", distill), check_count("n_keep", n_keep, least=0)
    procedure = Procedure(
        "dCRT", as_sampler(sampler), Distilled(model, n_keep, forest, center), n_resamples
    )
    if n_resamples == math.inf and procedure.sampler != Independent():
        raise ValueError("n_resamples=inf draws no copies, so it takes no sampler.")
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(procedure, study, x_given_z, alternative, rng, n_jobs)


def hrt(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    x_given_z: Any = None,
    blocks: Any = None,
    clusters: Any = None,
    alternative: str = "two-sided",
    model: Any = "lasso",
    train_fraction: float = 0.5,
    n_resamples: int | Literal["auto"] = 199,
    nan_policy: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
) -> Result:
    """The Holdout Randomization Test (Tansey, Veitch, Zhang, Rabadan and Blei).

    Fits y on x and z on some rows. On the others, a column scores minus its mean loss: squared
    error, or log loss for classes. Arguments that are not listed here are those of `crrt`.

    Parameters
    ----------
    model : str, statistic or estimator
        "ols", "lasso", "logistic", "forest", the matching object from `crrt_core.statistics`, or
        any scikit-learn estimator.
    train_fraction : float
        The share of the rows that the model is fitted to.

    Returns
    -------
    Result

    Examples
    --------
    >>> hrt(x, y, z, x_given_z=law, model="forest", rng=0).pvalue
    0.005
    """
    statistic = Holdout(as_model("model", model), check_share("train_fraction", train_fraction))
    test = Procedure("HRT", Independent(), statistic, n_resamples)
    study = read_study(x, y, z, nan_policy, blocks, clusters)
    return _run(test, study, x_given_z, alternative, rng, n_jobs)


def _run(test: Procedure, study: Study, law: Any, side: str, seed: Seed, n_jobs: int) -> Result:
    """The result, with its notes also given as warnings to the caller's caller."""
    rng = as_generator(seed)
    test, question, sample = compose(test, study, law, side, rng, n_jobs)
    result = test.analyse(question, rng, n_jobs)
    scores = test.in_users_units(
        np.r_[result.statistic, result.null_distribution], sample.x_exponent, sample.y_exponent
    )
    result = replace(result, statistic=float(scores[0]), null_distribution=scores[1:])
    for note in result.notes:
        warnings.warn(note, stacklevel=3)
    return result
