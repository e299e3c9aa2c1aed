"""Small p-values: the saddlepoint against exact sums and copies, and the sequential rule."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import cprt, crrt, crt, dcrt, fit_x_given_z, hrt
from crrt_core.engine.closed_form import rank_sum
from crrt_core.engine.ranking import AUTO_REACHES, rank
from crrt_core.laws.assumptions import pose
from crrt_core.laws.given import as_law
from crrt_core.protocols import Needs
from crrt_core.tables.sample import read_sample


def tail(distribution, weights, total, sign):
    """P(sign × Σ weight × x ≥ sign × total), where that total is one that can occur."""
    law = as_law(distribution, len(weights))
    score = total - weights @ law.mean
    return law.summed(weights).tail(score, sign, score, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("each", "total"),
    [
        (stats.bernoulli(0.5), stats.binom(500, 0.5)),
        (stats.bernoulli(0.02), stats.binom(500, 0.02)),
        (stats.binom(2, 0.1), stats.binom(1000, 0.1)),
        (stats.poisson(0.3), stats.poisson(150)),
        (stats.nbinom(0.5, 0.4), stats.nbinom(250, 0.4)),
        (stats.rv_discrete(values=([0, 1], [0.9, 0.1])), stats.binom(500, 0.1)),
        (stats.expon(), stats.gamma(500)),
        (stats.gamma(np.linspace(0.1, 0.3, 500), scale=2), stats.gamma(100, scale=2)),
    ],
    ids=lambda law: getattr(law, "dist", law).name,
)
def test_both_tails_match_the_exact_law_of_the_sum_down_to_1e_20(each, total):
    weights, values = np.full(500, 0.37), np.arange(1.0, 2000)
    exact = {1: total.sf(values - hasattr(total.dist, "pmf")), -1: total.cdf(values)}
    for sign, level in itertools.product((1, -1), (0.9, 0.5, 0.05, 1e-5, 1e-12, 1e-20)):
        k = np.abs(np.log(exact[sign] + 1e-300) - np.log(level)).argmin()
        found = tail(each, weights, 0.37 * values[k], sign)
        is_at_edge = values[k] <= 2  # of the support, where the formula is at its worst
        assert found == pytest.approx(exact[sign][k], rel=0.03 if is_at_edge else 0.01, abs=0)


@pytest.mark.parametrize("agreeing", [200, 230, 292, 400])
def test_the_dcrt_of_a_fair_coin_is_the_binomial_test(agreeing):
    y = np.arange(400) % 2.0
    x = np.where(np.arange(400) < agreeing, y, 1 - y)
    options = {"x_given_z": stats.bernoulli(0.5), "distill": "ols", "n_resamples": np.inf}
    expected = stats.binomtest(agreeing, 400).pvalue
    assert dcrt(x, y, **options).pvalue == pytest.approx(
        expected, rel=0.1 if agreeing == 400 else 0.002, abs=0
    )


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(1, 12), st.booleans())
def test_a_few_rows_match_the_sum_over_every_x(seed, n, whole):
    rng = np.random.default_rng(seed)
    chances = rng.uniform(0.02, 0.6, n)
    weights = rng.integers(1, 4, n).astype(float) if whole else rng.standard_t(2, n)
    every = np.array(list(itertools.product([0.0, 1.0], repeat=n)))
    masses, sizes = np.where(every, chances, 1 - chances).prod(1), abs((every - chances) @ weights)
    k = rng.integers(len(every))
    found = rank_sum(every[k], weights, as_law(stats.bernoulli(chances), n), rng, 1)
    assert found.pvalue == pytest.approx(masses[sizes >= sizes[k] - 1e-9].sum(), rel=0.15)


def test_lumps_that_defeat_the_saddlepoint_do_not_reach_the_pvalue():
    """Ten large weights and a rare x. The saddlepoint alone is up to three times too small."""
    weights, law = np.r_[np.ones(10), np.full(990, -0.01 * 2**0.5)], stats.bernoulli(0.005)
    for hits, others in itertools.product((1, 2, 4, 8), (2, 8)):
        total = hits + others * weights[-1]
        room = np.floor((np.arange(11) - total) / -weights[-1] + 1e-9)
        exact = stats.binom.pmf(np.arange(11), 10, 0.005) @ stats.binom.cdf(room, 990, 0.005)
        assert tail(law, weights, total, 1) == pytest.approx(exact, rel=0.15, abs=0)


def laws(rng, n):
    z = rng.normal(size=(n, 2))
    x, y = z[:, 0] + rng.exponential(size=n), np.exp(rng.normal(size=n))
    yield "rare", as_law(stats.bernoulli(0.05 * np.exp(z[:, 0] / 2)), n)
    yield "counts", as_law(stats.poisson(np.exp(z[:, 0] / 2) / 4), n)
    yield "skewed", as_law(stats.gamma(0.5, z[:, 0], np.exp(z[:, 1] / 4)), n)
    yield "bounded", as_law(stats.uniform(z[:, 0]), n)
    for name, column, fit in [
        ("projected", x, None),
        ("shaped", x, fit_x_given_z(x, z)),
        ("three values", np.digitize(x, [2, 3]), None),
    ]:
        yield name, pose(read_sample(column, y, z, "raise"), fit, Needs(), rng).context.law


@pytest.mark.parametrize("copies", [20_000, pytest.param(1_000_000, marks=pytest.mark.long)])
def test_the_tails_match_copies(copies):
    rng, n = np.random.default_rng(0), 100
    weights = rng.exponential(size=n) - 1
    for name, law in laws(rng, n):
        draws = (law.draw(10_000, rng) - law.mean for _ in range(copies // 10_000))
        sums, null = np.concatenate([each @ weights for each in draws]), law.summed(weights)
        for sign, count in itertools.product((1, -1), (30, 300, 3000)):
            edge = sign * np.sort(sign * sums)[-count]
            chance = null.tail(edge, sign, edge, rng)
            # The saddlepoint may err by 5%, beside the noise of the copies.
            assert stats.binom.ppf(1e-5, copies, 0.95 * chance) <= count, name
            assert count <= stats.binom.isf(1e-5, copies, 1.05 * chance), name


@pytest.mark.parametrize(
    ("known", "count"), [(True, 30), (False, 40), pytest.param(False, 1000, marks=pytest.mark.long)]
)
def test_a_skewed_x_keeps_the_level(known, count):
    rng, law = np.random.default_rng(1), stats.gamma(0.2)
    pvalues = np.array([
        dcrt(
            law.rvs(100, rng), np.exp(rng.normal(size=100)), x_given_z=law if known else None,
            distill="ols", n_resamples=np.inf, rng=rng,
        ).pvalue
        for _ in range(count)
    ])  # fmt: skip
    for level in (0.002, 0.05, 0.5):
        assert np.sum(pvalues <= level) <= stats.binom.isf(1e-3, count, level)
    assert np.sum(pvalues <= 0.5) >= stats.binom.ppf(1e-3, count, 0.5)


@pytest.mark.parametrize("law", [stats.t(3), stats.lognorm(1), stats.zipf(4)])
def test_a_law_with_no_cumulant_function_falls_back_on_copies(law):
    rng = np.random.default_rng(2)
    with pytest.warns(UserWarning, match="Copies were drawn instead"):
        result = dcrt(
            law.rvs(200, rng),
            rng.normal(size=200),
            x_given_z=law,
            distill="ols",
            n_resamples=np.inf,
            rng=0,
        )
    assert result.pvalue == AUTO_REACHES / result.n_resamples


def sequential(rng, x=None, n_resamples=199, n_batches=7, **options):
    def draw(count, rng):
        return rng.normal(size=(count, 1))

    x = draw(1, rng)[0] if x is None else np.array([x])
    options |= {"n_resamples": n_resamples, "n_batches": n_batches, "sequential": True}
    return rank(x, draw, lambda columns, _: columns[:, 0], rng=rng, **options)


def test_the_sequential_pvalue_is_uniform_on_its_grid():
    rng, count = np.random.default_rng(3), 4000
    pvalues = np.array([sequential(rng).pvalue for _ in range(count)])
    for level in (1 / 200, 10 / 200, 20 / 200, 20 / 150, 20 / 60, 20 / 30, 20 / 21):
        low, high = stats.binom(count, level).interval(1 - 1e-4)
        assert low <= np.sum(pvalues <= level) <= high


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_it_stops_at_the_twentieth_copy_to_reach_x_whatever_the_threads(seed, n_batches):
    one, three = (
        sequential(np.random.default_rng(seed), 0.0, n_batches=n_batches, n_jobs=n_jobs)
        for n_jobs in (1, 3)
    )
    assert np.sum(one.null_distribution >= 0) == 20
    assert one.null_distribution[-1] >= 0
    assert one.pvalue == three.pvalue == 20 / len(one.null_distribution)


def test_a_null_costs_few_copies_and_a_strong_effect_reaches_the_floor():
    rng = np.random.default_rng(4)
    options = {"x_given_z": stats.norm(), "distill": "ols", "n_resamples": "auto", "rng": rng}
    copies = [dcrt(*rng.normal(size=(2, 30)), **options).n_resamples for _ in range(200)]
    # More than l copies are drawn with the chance 20 / l.
    assert np.sum(np.array(copies) > 200) <= stats.binom.isf(1e-3, 200, 0.1)
    x = rng.normal(size=60)
    result = dcrt(x, x + rng.normal(size=60) / 4, **options)
    assert (result.pvalue, result.n_resamples) == (1e-5, 99_999)


@pytest.mark.parametrize(("test", "options"), [(crt, {"statistic": "ols"}), (cprt, {}), (hrt, {})])
def test_auto_on_the_other_tests(test, options):
    x, y, z = np.random.default_rng(5).normal(size=(3, 50))
    result = test(x, y, z, x_given_z=stats.norm(), n_resamples="auto", rng=0, **options)
    assert result.pvalue == 20 / result.n_resamples


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "lasso"}, "scored on its own"),
        ({"statistic": lambda copies, y, z, rng: y @ copies}, "scored on its own"),
        ({"n_batches": 4}, "Leave n_batches out"),
        ({"n_resamples": "Auto"}, "an integer or 'auto'"),
    ],
)
def test_auto_is_refused_where_it_would_not_be_exact(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        crrt(*np.random.default_rng(0).normal(size=(3, 30)), **{"n_resamples": "auto"} | options)


@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("agreeing", [120, 205, 292])
def test_one_side_with_no_copies_is_the_binomial_test(agreeing, alternative):
    y = np.arange(400) % 2.0
    x = np.where(np.arange(400) < agreeing, y, 1 - y)
    options = {"x_given_z": stats.bernoulli(0.5), "distill": "ols", "alternative": alternative}
    result = dcrt(x, y, n_resamples=np.inf, **options)
    expected = stats.binomtest(agreeing, 400, alternative=alternative).pvalue
    assert result.pvalue == pytest.approx(expected, rel=0.002, abs=0)
    assert "approximate" in result.finding


@pytest.mark.parametrize("options", [{}, {"alternative": "less"}, {"x_given_z": "randomized"}])
def test_the_interval_of_a_sequential_test_ignores_threads_and_where_it_stopped(options):
    rng = np.random.default_rng(6)
    x = rng.permutation(np.arange(60) % 2.0)
    y, options = x / 4 + rng.normal(size=60), {"x_given_z": stats.bernoulli(0.5)} | options
    one, two = (crrt(x, y, n_resamples="auto", rng=0, n_jobs=k, **options) for k in (1, 2))
    assert one.pvalue == two.pvalue == 20 / one.n_resamples
    assert one.confidence_interval() == two.confidence_interval()
    assert one.inversion.curve.columns.shape[1] == 200
    many = crrt(x, y, n_resamples=1999, rng=0, **options).confidence_interval()
    assert one.confidence_interval() == pytest.approx(many, abs=0.15)  # three Monte Carlo errors


def test_auto_enumerates_a_small_trial():
    x, y = [1, 1, 0, 0, 0, 0, 0], [15, 30, 15, 15, 20, 20, 10]
    result = crrt(x, y, x_given_z="randomized", n_resamples="auto", rng=0)
    assert (result.is_enumerated, result.pvalue) == (True, 8 / 21)


def test_auto_with_clusters_and_with_several_columns():
    a, b, y = np.random.default_rng(7).normal(size=(3, 120))
    for x, options in [(a, {"clusters": np.arange(120) // 3}), (np.c_[a, b], {})]:
        result = crrt(x, y, n_resamples="auto", rng=0, **options)
        assert result.pvalue == 20 / result.n_resamples


@pytest.mark.parametrize("side", ["greater", "less"])
@pytest.mark.parametrize("events", [3, 9, 40])
def test_a_rare_x_and_a_rare_y_agree_with_two_binomials(events, side):
    n, chance, sign = 1000, 0.006, 1 if side == "greater" else -1
    y, counts = (np.arange(n) < events) * 1.0, np.arange(40)
    masses = np.outer(*(stats.binom(m, chance).pmf(counts) for m in (events, n - events)))
    scores = sign * np.subtract.outer(counts * (n - events), counts * events)
    for shared, others in [(0, 2), (0, 5), (0, 6), (0, 7), (0, 12), (1, 5), (2, 6)]:
        x = np.zeros(n)
        x[:shared] = x[-others:] = 1
        law = stats.bernoulli(np.full(n, chance))
        found = dcrt(x, y, None, x_given_z=law, n_resamples=np.inf, alternative=side, rng=0)
        exact = masses[scores >= scores[shared, others]].sum()
        # Among lumps, only the tails are promised. In the middle it must stay in the middle.
        assert min(found.pvalue, 0.25) == pytest.approx(min(exact, 0.25), rel=0.2)


@pytest.mark.parametrize(
    ("law", "copies", "kind"),
    [
        (stats.norm(), np.inf, "exact"),
        (stats.poisson(2), np.inf, "approximate"),
        (stats.poisson(2), 99, "exact"),
    ],
)
def test_an_approximated_tail_is_not_called_exact(law, copies, kind):
    rng = np.random.default_rng(0)
    x, y = law.rvs(100, random_state=rng), rng.normal(size=100)
    assert f"({kind} p" in " ".join(str(dcrt(x, y, x_given_z=law, n_resamples=copies)).split())
