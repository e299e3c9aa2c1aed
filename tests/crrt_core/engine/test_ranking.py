"""The engine is exact whatever the scorer does with positions and batches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from crrt_core.engine.ranking import rank


def draw(count, rng):
    return rng.normal(size=(count, 3))


def first_entry(columns, rng):
    return columns[:, 0]


def run(score, rng, x=None, **options):
    rng = np.random.default_rng(rng)
    x = draw(1, rng)[0] if x is None else x
    return rank(x, draw, score, rng=rng, **{"n_resamples": 9, "n_batches": 1} | options)


@pytest.mark.parametrize("n_batches", [1, 3, 4, 10])
@pytest.mark.parametrize(
    "score",
    [
        first_entry,
        lambda columns, rng: columns[:, 0] + 100 * (np.arange(len(columns)) == 0),
        lambda columns, rng: columns[:, 0] + 100 * len(columns),
    ],
    ids=["fair", "favours the first column", "favours large batches"],
)
def test_the_null_pvalue_is_uniform_on_its_grid(score, n_batches):
    rng, replicates = np.random.default_rng(0), 1000
    ranks = [round(10 * run(score, rng, n_batches=n_batches).pvalue) for _ in range(replicates)]
    counts = np.bincount(ranks, minlength=11)
    low, high = stats.binom(replicates, 0.1).interval(1 - 1e-5)
    assert counts[0] == 0
    assert low <= counts[1:].min() <= counts[1:].max() <= high


def test_the_best_score_gives_one_over_b_plus_one_and_the_worst_gives_one():
    assert run(first_entry, 0, x=np.full(3, 99.0)).pvalue == 0.1
    assert run(first_entry, 0, x=np.full(3, -99.0)).pvalue == 1


@pytest.mark.parametrize("value", [0.0, 2.5, -2.5, np.inf, -np.inf])
def test_ties_count_against_x(value):
    assert run(lambda columns, rng: np.full(len(columns), value), 0).pvalue == 1


@pytest.mark.parametrize("value", [3.0, -3.0])
def test_rounding_error_is_a_tie_and_a_real_difference_is_not(value):
    def ahead_by(lead):
        return run(lambda c, rng: value + lead * (c[:, 0] == 99), 0, x=np.full(3, 99.0)).pvalue

    assert (ahead_by(1e-15), ahead_by(1e-12)) == (1, 0.1)


@given(st.integers(0, 2**32), st.integers(1, 60), st.data())
def test_the_pvalue_is_the_count_and_coarser_scores_never_lower_it(seed, b, data):
    options = {"n_resamples": b, "n_batches": data.draw(st.integers(1, b + 1))}
    fine = run(first_entry, seed, **options)
    assert len(set(fine.null_distribution)) == b
    assert fine.pvalue == (1 + np.sum(fine.null_distribution >= fine.statistic)) / (b + 1)
    assert run(lambda c, rng: c[:, 0].round(), seed, **options).pvalue >= fine.pvalue


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 40))
def test_giving_up_only_truncates_the_count(seed, n_batches, give_up_at):
    full = run(first_entry, seed, n_resamples=39, n_batches=n_batches)
    short = run(first_entry, seed, n_resamples=39, n_batches=n_batches, give_up_at=give_up_at)
    assert short.statistic == full.statistic
    assert min(give_up_at / 40, full.pvalue) <= short.pvalue <= full.pvalue


def test_giving_up_saves_work():
    ranking = run(first_entry, 0, x=np.full(3, -99.0), n_resamples=99, n_batches=20, give_up_at=7)
    assert len(ranking.null_distribution) == 9


@pytest.mark.parametrize(
    ("scores", "message"),
    [(np.full(10, np.nan), "NaN"), (np.ones(9), "one score per column"), (1.0, "one score")],
)
def test_unusable_scores_are_an_error(scores, message):
    with pytest.raises(ValueError, match=message):
        run(lambda columns, rng: scores, 0)


def test_copies_in_columns_are_refused():
    options = {"n_resamples": 9, "n_batches": 1, "rng": np.random.default_rng(0), "n_jobs": 1}
    with pytest.raises(ValueError, match=r"shape \(3, 10\), not \(10, 3\)"):
        rank(np.zeros(3), lambda count, rng: draw(count, rng).T, first_entry, **options)
