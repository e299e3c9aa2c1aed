import itertools

import numpy as np
import pytest
from scipy import special, stats

from crrt_core.kernels import links
from crrt_core.kernels.cumulants import row_cumulants, tilted_sums

SIZES = [1, 511, 512, 1300]  # around the edges of a block


def model(n, link):
    rng = np.random.default_rng(n)
    terms, coefficients = rng.normal(size=(4, n)), rng.normal(size=4)
    mean = (special.expit if link == links.LOGIT else np.exp)(coefficients @ terms)
    target = rng.random(n) < mean if link == links.LOGIT else rng.poisson(mean)
    return terms, coefficients, mean, target.astype(float)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("link", [links.LOGIT, links.LOG])
def test_the_expansion_is_that_of_scipys_likelihood(n, link):
    terms, coefficients, mean, y = model(n, link)
    if link == links.LOGIT:
        expected, variance = -stats.bernoulli.logpmf(y, mean).sum(), mean * (1 - mean)
    else:
        expected, variance = -(stats.poisson.logpmf(y, mean) + special.gammaln(y + 1)).sum(), mean
    loss, pull, hessian = links.expansion(terms, coefficients, link, y)
    assert loss == pytest.approx(expected)
    np.testing.assert_allclose(pull, terms @ (y - mean), rtol=1e-7)
    np.testing.assert_allclose(hessian, (terms * variance) @ terms.T, rtol=1e-7)


def test_means_reach_the_largest_counts_and_never_leave_their_range():
    line = np.array([[-1e9, -36.0, 0.0, 36.0, 1e9]])
    counts, chances = (
        links.means(line, np.array([0]), np.ones(1), link) for link in (links.LOG, links.LOGIT)
    )
    np.testing.assert_allclose(counts[1:4], np.exp(line[0, 1:4]), rtol=1e-8)
    assert 0 < counts[0] < counts[1] < counts[3] < counts[4] < np.inf
    assert 0 < chances[0] < chances[1] < chances[3] <= chances[4] <= 1


@pytest.mark.parametrize("n", SIZES)
def test_scores_count_the_rows_of_the_mask_alone(n):
    terms, _, mean, y = model(n, links.LOGIT)
    rows = np.arange(n) % 3 == 0
    own, variance = terms[:, rows], (mean * (1 - mean))[rows]
    expected = (own @ (y - mean)[rows]) ** 2 / (own**2 @ variance)
    np.testing.assert_allclose(links.squared_scores(terms, mean, links.LOGIT, y, rows), expected)


def test_a_poisson_laws_cumulants_all_equal_its_mean():
    counts, means = np.arange(60)[:, None], np.linspace(0.1, 2, 300)
    found = np.empty((9, 300), np.float32)
    row_cumulants(counts - means, stats.poisson.pmf(counts, means), found)
    np.testing.assert_allclose(found, np.tile(means, (9, 1)), rtol=1e-5)


@pytest.mark.parametrize("t", [0.0, 0.7, -3.0, 400.0])
def test_tilted_sums_match_an_enumeration(t):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(5, 6)), rng.normal(size=(2, 6))
    chances = np.vstack([rng.dirichlet(np.ones(k), 6).T for k in (2, 3)])
    atoms, ys, rows = np.array([[0, 2], [2, 5]]), np.array([1, 0]), np.array([[0, 2, 3], [5, 1, 4]])
    found = tilted_sums(values, chances, atoms, weights, rows, ys, np.full(2, t))
    for own, y, each in zip(atoms, ys, found.T, strict=True):
        picks = np.array(list(itertools.product(range(*own), repeat=3))), rows[y]
        sums = values[picks] @ weights[y, rows[y]]
        logs = np.log(chances[picks]).sum(axis=1) + t * sums
        mean = special.softmax(logs) @ sums
        expected = special.logsumexp(logs), mean, special.softmax(logs) @ (sums - mean) ** 2
        np.testing.assert_allclose(each, expected, atol=1e-10)


def test_the_chances_of_many_rare_events_do_not_underflow():
    values, chances = (np.repeat([[a], [b]], 500, axis=1) for a, b in ((0.0, 1.0), (1, 1e-9)))
    one = np.array([[0, 2]]), np.ones((1, 500)), np.arange(500)[None], np.array([0])
    found = tilted_sums(values, chances, *one, np.array([30.0]))
    assert found[0, 0] == pytest.approx(500 * np.log1p(1e-9 * np.exp(30)))
