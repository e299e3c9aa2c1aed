"""The paper's bounds on the type 1 error, when copies come from Q and x from Q*.

Upper bounds 2 and 3 and lower bound 2 hold for any thresholds on the observed KLs. The thresholds
are chosen on one simulation and judged on another, so that choosing them brings no bias.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import bdtr, logsumexp, ndtr

from crrt_core.engine.memory import require_memory
from crrt_core.options import as_generator, check_count, check_share
from crrt_core.protocols import Array, Seed
from crrt_core.robustness.distances import total_variation
from crrt_core.robustness.pair import Pair

_LEVELS = np.r_[np.linspace(0.05, 0.95, 19), 0.98, 0.99, 1]
_FAR = 1e4  # stands in for an infinite log ratio
_Bound: TypeAlias = Callable[[Array, Array, int], float]


@dataclass(frozen=True, kw_only=True)
class ErrorBounds:
    """Bounds on the chance that the CRRT rejects a true null, given z.

    Attributes
    ----------
    upper_1 : float
        For every statistic: the level plus the total variation distance.
    upper_2, upper_3 : float
        For every statistic, from the observed KLs, bounded above or on both sides.
    lower_1, lower_2 : float
        For the worst statistic, from the total variation distance and from the observed KLs.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import error_bounds
    >>> error_bounds(norm(), norm(), rng=0).upper_1
    0.05
    """

    upper_1: float
    upper_2: float
    upper_3: float
    lower_1: float
    lower_2: float


def error_bounds(
    true: Any,
    assumed: Any,
    *,
    alpha: float = 0.05,
    n_resamples: int = 199,
    n_draws: int = 4000,
    rng: Seed = None,
) -> ErrorBounds:
    """The paper's three upper and two lower bounds on the type 1 error.

    The lower bounds need continuous laws. All but `upper_1` and `lower_1` for normal laws of equal
    variance are estimated, with a standard error of up to about 0.02 at the default `n_draws`.
    Fewer draws also make `upper_2`, `upper_3` and `lower_2` looser.

    Parameters
    ----------
    true, assumed : frozen SciPy distribution
        With one parameter value per row.
    alpha : float
        The level of the test.
    n_resamples : int
        Its number of copies, b.
    n_draws : int
        The number of tests to simulate.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    ErrorBounds

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from crrt_core.robustness import error_bounds
    >>> bounds = error_bounds(norm([0.0, 0.0]), norm([0.3, 0.4]), rng=0)
    >>> round(bounds.lower_1, 2), round(bounds.upper_1, 2)
    (0.04, 0.25)
    """
    pair, stream, alpha = Pair.of(true, assumed), as_generator(rng), check_share("alpha", alpha)
    b, n_draws = check_count("n_resamples", n_resamples), check_count("n_draws", n_draws, 2)
    require_memory(80 * b * n_draws, "Simulating the observed KLs", "Lower n_draws.")
    rejecting = int(np.count_nonzero(np.arange(1, b + 2) / (b + 1) <= alpha))
    distance = total_variation(true, assumed, n_draws=10 * n_draws, rng=stream).value
    pilot, fresh = (_sorted_kls(pair, b, n_draws, stream) for _ in range(2))

    def best(candidates: list[tuple[_Bound, Array]], pick: Any) -> float:
        bound, thresholds = pick(candidates, key=lambda each: each[0](pilot, each[1], rejecting))
        return min(1.0, float(bound(fresh, thresholds, rejecting)))

    ceilings = np.quantile(pilot, _LEVELS, axis=0, method="higher")
    floors = np.quantile(pilot, 1 - _LEVELS, axis=0, method="lower")
    one_sided: list[tuple[_Bound, Array]] = [(_upper_2, each) for each in ceilings]
    two_sided = [(_upper_3, each) for each in np.stack([floors, ceilings], axis=1)[-6:]]
    return ErrorBounds(
        upper_1=min(1.0, alpha + distance),
        upper_2=best(one_sided, min),
        upper_3=best([*one_sided, *two_sided], min),
        lower_1=_lower_1(distance, _chance_of_the_best_set(pair, n_draws, stream), rejecting, b),
        lower_2=best([(_lower_2, each) for each in np.maximum(ceilings[:, rejecting - 1], 0)], max),
    )


def _sorted_kls(pair: Pair, b: int, count: int, rng: Generator) -> Array:
    """(count, b) observed KLs. Tests share a pool of copies, which leaves every mean unbiased."""
    real = pair.draw_log_ratios(pair.true, count, rng)
    pool = pair.draw_log_ratios(pair.assumed, count + b, rng)
    copies = np.lib.stride_tricks.sliding_window_view(pool, b)[:count]
    kls: Array = np.clip(real[:, None] - copies, -_FAR, _FAR)
    return np.sort(kls)


def _upper_2(kls: Array, ceilings: Array, rejecting: int) -> float:
    within = rejecting * np.exp(-logsumexp(np.r_[0, -ceilings]))
    return float(within + (kls > ceilings).any(axis=1).mean())


def _upper_3(kls: Array, limits: Array, rejecting: int) -> float:
    """min(M₁, M₂) plus the chance of leaving the limits, for the least favourable ranking.

    I(s) says whether column s would be within the limits if it were the real one. M₁ counts such
    columns among those that reject, and M₂ among the others.
    """
    (floors, ceilings), count = limits, len(kls)
    ratios = -np.sort(np.column_stack([kls, np.zeros(count)]))  # log D, less that of x, falling
    # Column s is compared with column k before its own place, and with k + 1 from there on.
    before, after = ratios[:, :-1], ratios[:, 1:]

    def limit(shift: Array, extreme: np.ufunc, unbounded: float) -> Array:
        edge = np.full((count, 1), unbounded)
        head = extreme.accumulate(np.hstack([edge, before + shift]), axis=1)
        tail = extreme.accumulate(np.hstack([after + shift, edge])[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(extreme(head, tail))

    lowest, highest = limit(floors, np.maximum, -np.inf), limit(ceilings, np.minimum, np.inf)
    inside = np.count_nonzero((lowest - 1e-12 <= ratios) & (ratios <= highest + 1e-12), axis=1)
    first = np.minimum(inside, rejecting).mean() * np.exp(-logsumexp(np.r_[0, -ceilings]))
    second = 1 - np.maximum(inside - rejecting, 0).mean() * np.exp(-logsumexp(np.r_[0, -floors]))
    return float(min(first, second) + ((kls < floors) | (kls > ceilings)).any(axis=1).mean())


def _chance_of_the_best_set(pair: Pair, n_draws: int, rng: Generator) -> float:
    """α₀ = Q(A), where A = {Q* > Q} attains the total variation distance."""
    if (distance := pair.separation) is not None:
        return float(ndtr(-distance / 2))
    return float(np.mean(pair.draw_log_ratios(pair.assumed, 10 * n_draws, rng) > 0))


def _lower_1(distance: float, chance: float, rejecting: int, b: int) -> float:
    """The theorem's factor 1 - o(1) is the chance that few enough copies fall in a set of size a.

    With a = α - ε, that is binomial, so the bound holds at every b and not only in the limit.
    """
    if rejecting == 0:
        return 0.0
    sizes = np.linspace(0, rejecting / (b + 1), 200)[1:]
    shares = np.minimum(sizes / max(chance, 1e-300), (1 - sizes) / max(1 - chance, 1e-300))
    return float(np.max((sizes + distance * shares) * bdtr(rejecting - 1, b, sizes)))


def _lower_2(kls: Array, threshold: Array, rejecting: int) -> float:
    level = rejecting / (kls.shape[1] + 1)
    chance = np.mean((kls[:, 0] >= 0) & (kls[:, rejecting - 1] >= threshold)) if rejecting else 0
    return float(level - chance * (1 - level) * np.expm1(-threshold))
