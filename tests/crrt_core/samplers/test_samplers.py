"""Each sampler draws from the conditional law that it promises."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from crrt_core.laws.given import as_law
from crrt_core.samplers import Independent, Mean, Permutation, Sufficient
from crrt_core.statistics import Context

MEANS = np.array([0.0, 0.4, 0.9, 1.1, 0.2])
CASES = {
    "normal": (stats.norm(MEANS[:4], 1), [0.3, -0.5, 1.4, 0.8]),
    "unequal variances": (stats.norm(MEANS, [1, 0.7, 1.5, 1, 0.8]), [0.3, -0.5, 1.4, 0.8, 0.0]),
    "gamma": (stats.gamma(1 + 2 * MEANS[:4]), [0.5, 1.0, 2.0, 3.5]),
    "bernoulli": (stats.bernoulli([0.2, 0.5, 0.7, 0.9, 0.4]), [0.0, 1.0, 1.0, 0.0, 1.0]),
    "bounded": (stats.uniform(0, [1, 2, 4, 4]), [0.5, 1.5, 3.0, 0.7]),
}


def context_of(distribution, n, z=None):
    z = np.zeros((n, 0)) if z is None else z
    return Context(y=np.zeros(n), z=z, law=as_law(distribution, n))


def enumerate_orders(distribution, x):
    density = getattr(distribution, "pmf" if hasattr(distribution.dist, "pmf") else "pdf")
    weights = {order: density(order).prod() for order in set(permutations(x))}
    return {order: weight / sum(weights.values()) for order, weight in sorted(weights.items())}


def assert_drawn_from(draws, chances):
    counts, total = Counter(draws), len(draws)
    assert counts.keys() <= {key for key, chance in chances.items() if chance > 0}
    for key, chance in chances.items():
        low, high = stats.binom.interval(1 - 1e-4 / len(chances), total, chance)
        assert low <= counts[key] <= high


@pytest.mark.parametrize("case", CASES)
def test_permutations_follow_the_enumerated_law(case):
    (distribution, x), rng = CASES[case], np.random.default_rng(0)
    draw = Permutation(n_steps=100).prepare(np.array(x), context_of(distribution, len(x)), rng)
    assert_drawn_from(list(map(tuple, draw(20_000, rng))), enumerate_orders(distribution, x))


@pytest.mark.parametrize("case", ["normal", "bernoulli"])
def test_x_and_its_copies_are_exchangeable_after_one_step(case):
    (distribution, x), rng = CASES[case], np.random.default_rng(1)
    chances, context = enumerate_orders(distribution, x), context_of(distribution, len(x))
    triples = []
    for start in rng.choice(list(chances), size=6000, p=list(chances.values())):
        draw = Permutation(n_steps=1).prepare(start, context, rng)
        triples.append([tuple(column) for column in (start, *draw(2, rng), *draw(1, rng))])
    assert_drawn_from([columns[2] for columns in triples], chances)
    # A chain, or a walk from x itself, would leave some pairs closer together than others.
    for a, b, c in permutations(range(4), 3):
        lead = np.array([np.equal(t[a], t[b]).sum() - np.equal(t[a], t[c]).sum() for t in triples])
        assert stats.binomtest((lead > 0).sum(), (lead != 0).sum()).pvalue > 1e-5


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(MEANS, 1 + MEANS),
        stats.poisson(1 + MEANS),
        stats.t(5, MEANS),
        stats.expon(),
        stats.bernoulli(0.3, loc=-0.5),
        stats.poisson(2, np.arange(5) / 4),
        stats.truncnorm(MEANS, np.full(5, np.inf)),
        stats.rv_discrete(values=([-0.5, 0.25, 1.5], [0.3, 0.3, 0.4])),
    ],
)
def test_independent_copies_follow_each_row(distribution):
    rng = np.random.default_rng(2)
    copies = Independent().prepare(MEANS, context_of(distribution, 5), rng)(20_000, rng)
    for quantile in (0.2, 0.5, 0.9):
        cut = distribution.ppf(quantile)
        low, high = stats.binom.interval(1 - 1e-5, 20_000, distribution.cdf(cut))
        assert (((copies <= cut).sum(axis=0) >= low) & ((copies <= cut).sum(axis=0) <= high)).all()
    assert np.abs(np.corrcoef(copies.T) - np.eye(5)).max() < 5 / np.sqrt(20_000)


def test_a_circular_law_wraps_as_scipy_does():
    copies = as_law(stats.vonmises(2, 2 + MEANS), 5).draw(100, np.random.default_rng(0))
    assert np.abs(copies).max() <= np.pi


def test_a_shifted_count_has_its_mass_despite_rounding():
    loc = np.random.default_rng(0).normal(size=200)
    masses = as_law(stats.poisson(3, loc), 200).log_density(2 + loc)
    np.testing.assert_allclose(masses, stats.poisson.logpmf(2, 3))


def test_an_infinite_shape_is_refused_where_it_means_nothing():
    with pytest.raises(ValueError, match="infinite"):
        as_law(stats.gamma([1, np.inf]), 2)


def test_the_mean_sampler_conditions_a_normal_on_its_sum():
    rng, variances, x = np.random.default_rng(3), (0.5 + MEANS) ** 2, np.arange(5.0)
    context = context_of(stats.norm(MEANS, np.sqrt(variances)), 5)
    copies = Mean().prepare(x, context, rng)(100_000, rng)
    np.testing.assert_allclose(copies.mean(axis=1), x.mean())
    mean = MEANS + variances * (x.sum() - MEANS.sum()) / variances.sum()
    covariance = np.diag(variances) - np.outer(variances, variances) / variances.sum()
    np.testing.assert_allclose(copies.mean(axis=0), mean, atol=0.02)
    np.testing.assert_allclose(np.cov(copies.T), covariance, atol=0.03)


def test_the_sufficient_sampler_keeps_the_sufficient_statistics_and_nothing_else():
    rng = np.random.default_rng(4)
    z, x = rng.normal(size=(8, 3)), rng.normal(size=8)
    z[:, 2] = z[:, 0] - z[:, 1]
    copies = Sufficient().prepare(x, context_of(stats.norm(), 8, z), rng)(50_000, rng)
    design = np.column_stack([np.ones(8), z])
    np.testing.assert_allclose(copies @ design - x @ design, 0, atol=1e-10)
    np.testing.assert_allclose((copies**2).sum(axis=1), x @ x)
    leftover = np.eye(8) - design @ np.linalg.pinv(design)
    variance = x @ leftover @ x / 5
    np.testing.assert_allclose(np.cov(copies.T), variance * leftover, atol=0.03 * variance)
