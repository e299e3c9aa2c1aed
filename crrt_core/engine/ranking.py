"""The one engine: draw copies of x, score the columns, rank the real one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64, Generator

from crrt_core.engine.progress import track
from crrt_core.engine.threads import thread_map
from crrt_core.protocols import Array, Draw, Scorer

_TIE = 100 * np.finfo(np.float64).eps
AUTO_COLUMNS = 100_000
AUTO_REACHES = 20  # copies at or above x's score, which tell its p-value to about 1 / √20 of itself


@dataclass(frozen=True)
class Ranking:
    pvalue: float
    statistic: float
    null_distribution: Array
    is_tail_approximate: bool = False


def rank(
    x: Array,
    draw: Draw,
    score: Scorer,
    *,
    n_resamples: int,
    n_batches: int,
    rng: Generator,
    n_jobs: int = 1,
    give_up_at: int | None = None,
    listing: Callable[[Array], Array] | None = None,
    sequential: bool = False,
) -> Ranking:
    """The paper's p-value: the share of the b + 1 columns that score at least as high as x.

    x takes the place of a uniformly chosen copy, so the columns are exchangeable under the null
    however the scorer treats positions and batches. Each batch has its own random stream, so its
    scores depend neither on the threads nor on the order of the work.

    With `give_up_at`, x's batch goes first and the run ends once that many columns, x included,
    have reached its score. The p-value is then a lower bound, and some null scores are missing.

    A `listing` of all the columns that there can be, in which x is number 0, replaces the draws.

    A `sequential` run takes the copies one by one, and ends at the h-th that reaches x's score. If
    that is the l-th copy, p = h / l (Besag and Clifford). It is exact if each column is scored on
    its own, since p ≤ h / l just when x is among the top h of itself and the first l − 1 copies.
    """
    give_up_at = AUTO_REACHES + 1 if sequential else give_up_at
    total = n_resamples + 1
    place = int(rng.integers(total))
    entropy = rng.integers(2**32, size=4).tolist()

    def score_batch(batch: int) -> tuple[int, Array]:
        start, stop = batch * total // n_batches, (batch + 1) * total // n_batches
        stream = Generator(SFC64([*entropy, batch]))
        if listing:
            columns = listing((np.arange(start, stop) - place) % total)
        else:
            columns = np.asarray(draw(stop - start, stream), np.float64)
        if columns.shape != (wanted := (stop - start, len(x))):
            raise ValueError(
                f"The sampler drew an array of shape {columns.shape}, not {wanted}. Return one row "
                "for each copy."
            )
        if start <= place < stop:
            columns[place - start] = x
        return start, checked_scores(score(columns, stream), stop - start)

    first = 0 if give_up_at is None else ((place + 1) * n_batches - 1) // total
    batches = ((first + k) % n_batches for k in range(n_batches))
    scores, reached = np.full(total, np.nan), 0
    for start, part in track(thread_map(score_batch, batches, n_jobs), n_batches, "Scoring copies"):
        scores[start : start + len(part)] = part
        if give_up_at is not None:
            reached += _count(part, scores[place])
            if reached >= give_up_at:
                break
    if sequential and reached > AUTO_REACHES:
        start = first * total // n_batches
        in_turn = np.delete(np.roll(scores, -start), place - start)
        drawn = int(np.flatnonzero(_reach(in_turn, scores[place]))[AUTO_REACHES - 1]) + 1
        return Ranking(AUTO_REACHES / drawn, float(scores[place]), in_turn[:drawn].copy())
    null = np.delete(scores, place)
    null = null[~np.isnan(null)]
    pvalue = (1 + _count(null, scores[place])) / total
    return Ranking(pvalue, float(scores[place]), null)


def _count(scores: Array, real: float) -> int:
    return int(np.count_nonzero(_reach(scores, real)))


def _reach(scores: Array, real: float) -> Array:
    """Which scores reach the real one. A difference of rounding error is a tie."""
    return np.asarray(scores >= real * (1 - np.copysign(_TIE, real)))


def checked_scores(scores: object, count: int) -> Array:
    try:
        numbers = np.asarray(scores, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"statistic must return numbers, not {type(scores).__name__}.") from None
    if numbers.shape != (count,):
        raise ValueError(
            f"statistic must return one score per column, of shape ({count},), not {numbers.shape}."
        )
    if np.isnan(numbers).any():
        raise ValueError("statistic returned a NaN score, so the columns cannot be ranked.")
    return numbers
