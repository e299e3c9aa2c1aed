"""Distances between the true and the assumed law, over all rows together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erf

from crrt_core.laws.families import Normal
from crrt_core.options import as_generator, check_count
from crrt_core.protocols import Array, Seed
from crrt_core.robustness.pair import Pair


@dataclass(frozen=True)
class Distance:
    """A distance, and its Monte Carlo standard error, which is 0 for a closed form.

    Attributes
    ----------
    value, standard_error : float

    Examples
    --------
    >>> from crrt_core.robustness import Distance
    >>> Distance(0.25).standard_error
    0.0
    """

    value: float
    standard_error: float = 0.0


def total_variation(
    true: Any, assumed: Any, *, n_draws: int = 10_000, rng: Seed = None
) -> Distance:
    """The total variation distance, which bounds the excess of the type 1 error over the level.

    Parameters
    ----------
    true, assumed : frozen SciPy distribution
        With one parameter value per row. A single number stands for every row.
    n_draws : int
        Draws for E*[(1 - Q / Q*)₊]. Normal laws of equal variance need none.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Distance

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import total_variation
    >>> round(total_variation(norm([0.0, 0.0]), norm([0.3, 0.4])).value, 4)
    0.1974
    """
    pair = Pair.of(true, assumed)
    if (distance := pair.separation) is not None:
        return Distance(float(erf(distance / np.sqrt(8))))
    return _mean(-np.expm1(-np.maximum(_under_the_truth(pair, n_draws, rng), 0)))


def kl_divergence(true: Any, assumed: Any, *, n_draws: int = 10_000, rng: Seed = None) -> Distance:
    """The Kullback-Leibler divergence E*[log Q* / Q], in closed form for normal laws.

    It takes the arguments of `total_variation`.

    Returns
    -------
    Distance

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import kl_divergence
    >>> round(kl_divergence(norm([0.0, 0.0]), norm([0.3, 0.4])).value, 4)
    0.125
    """
    pair = Pair.of(true, assumed)
    if isinstance(pair.true, Normal) and isinstance(pair.assumed, Normal):
        ratios = pair.true.variance / pair.assumed.variance
        shifts = (pair.true.mean - pair.assumed.mean) ** 2 / pair.assumed.variance
        return Distance(float(np.sum(ratios - 1 - np.log(ratios) + shifts) / 2))
    return _mean(_under_the_truth(pair, n_draws, rng))


def pinsker_bound(true: Any, assumed: Any, *, n_draws: int = 10_000, rng: Seed = None) -> Distance:
    """Pinsker's bound on the total variation distance: sqrt(KL / 2), and at most 1.

    It takes the arguments of `total_variation`.

    Returns
    -------
    Distance

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import pinsker_bound
    >>> round(pinsker_bound(norm([0.0, 0.0]), norm([0.3, 0.4])).value, 4)
    0.25
    """
    divergence = kl_divergence(true, assumed, n_draws=n_draws, rng=rng)
    around = divergence.value + divergence.standard_error * np.array([-1, 0, 1])
    low, bound, high = np.sqrt(np.clip(around / 2, 0, 1)).tolist()
    return Distance(bound, (high - low) / 2)


def observed_kl(x: Any, copies: Any, *, true: Any, assumed: Any) -> Array:
    """The paper's observed KL of each copy: log Q*(x) Q(copy) - log Q(x) Q*(copy).

    Parameters
    ----------
    x : array_like, shape (n,)
    copies : array_like, shape (n, b)
    true, assumed : frozen SciPy distribution

    Returns
    -------
    ndarray of shape (b,)

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import observed_kl
    >>> observed_kl([1.0, 1.0], [[0.0], [0.0]], true=norm(1), assumed=norm(0)).round(6)
    array([2.])
    """
    x, copies = np.asarray(x, np.float64), np.asarray(copies, np.float64)
    if x.ndim != 1 or copies.ndim != 2 or len(copies) != len(x):
        raise ValueError(f"x must be (n,) and copies (n, b), not {x.shape} and {copies.shape}.")
    pair = Pair.of(true, assumed, len(x))
    return np.asarray(pair.log_ratio(x) - pair.log_ratio(copies.T))


def worst_case_statistic(true: Any, assumed: Any) -> Callable[..., Array]:
    """The statistic that rejects a true null most often: T = log Q*(column) / Q(column).

    Returns
    -------
    callable
        What the tests take as `statistic`.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import worst_case_statistic
    >>> wrong = norm(0, 1)
    >>> crrt(x, z[:, 5], x_given_z=wrong, statistic=worst_case_statistic(law, wrong), rng=0).pvalue
    0.005
    """
    return lambda copies, y, z, rng: Pair.of(true, assumed, len(copies)).log_ratio(copies.T)


def _under_the_truth(pair: Pair, n_draws: int, rng: Seed) -> Array:
    return pair.draw_log_ratios(pair.true, check_count("n_draws", n_draws, 2), as_generator(rng))


def _mean(draws: Array) -> Distance:
    if np.isinf(draws).any():
        return Distance(np.inf)
    return Distance(float(draws.mean()), float(draws.std(ddof=1) / np.sqrt(len(draws))))
