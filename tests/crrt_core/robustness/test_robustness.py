"""Distances against quadrature and enumeration, and the bounds against a measured error."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from crrt_core import crrt, robustness


@pytest.mark.parametrize("assumed", [stats.norm(0.7), stats.norm(0.2, 1.5), stats.t(4)])
def test_distances_in_one_row(assumed):
    true = stats.norm()
    variation = integrate.quad(
        lambda t: abs(true.pdf(t) - assumed.pdf(t)) / 2, -200, 200, points=[-3, 0, 3], limit=200
    )[0]
    divergence = true.expect(lambda t: true.logpdf(t) - assumed.logpdf(t))
    for function, expected in [
        (robustness.total_variation, variation),
        (robustness.kl_divergence, divergence),
    ]:
        distance = function(true, assumed, rng=0)
        assert distance.value == pytest.approx(expected, abs=4 * distance.standard_error + 1e-6)
    assert robustness.pinsker_bound(true, assumed, rng=0).value > variation


def test_total_variation_over_discrete_rows():
    true, assumed = stats.bernoulli([0.2, 0.5, 0.9]), stats.bernoulli([0.4, 0.5, 0.6])
    gaps = [true.pmf(x).prod() - assumed.pmf(x).prod() for x in product([0, 1], repeat=3)]
    distance = robustness.total_variation(true, assumed, rng=0)
    assert distance.value == pytest.approx(np.abs(gaps).sum() / 2, abs=4 * distance.standard_error)


def test_observed_kl_is_the_papers_closed_form_and_does_not_overflow():
    rng = np.random.default_rng(0)
    mean, wrong, x = rng.normal(size=(3, 5000))
    copies = rng.normal(size=(5000, 3))
    kls = robustness.observed_kl(x, copies, true=stats.norm(mean, 2), assumed=stats.norm(wrong, 2))
    np.testing.assert_allclose(kls, (x[:, None] - copies).T @ (mean - wrong) / 4)


@pytest.mark.parametrize(
    "assumed",
    [
        stats.norm(np.full(9, shift), scale)
        for shift, scale in [(0.1, 1), (0.4, 1), (0.9, 1), (0, 1.3)]
    ],
)
def test_the_worst_statistic_errs_between_the_bounds(assumed):
    rng, true, count = np.random.default_rng(0), stats.norm(np.zeros(9)), 600
    options = {"x_given_z": assumed, "n_resamples": 39, "rng": rng}
    worst = robustness.worst_case_statistic(true, assumed)
    tests = (crrt(*rng.normal(size=(2, 9)), statistic=worst, **options) for _ in range(count))
    errors = sum(test.pvalue <= 0.1 for test in tests)
    bounds = robustness.error_bounds(true, assumed, alpha=0.1, n_resamples=39, rng=0)
    upper, lower = (
        min(bounds.upper_1, bounds.upper_2, bounds.upper_3),
        max(bounds.lower_1, bounds.lower_2),
    )
    assert 0.1 < lower < upper < 1
    assert stats.binom.ppf(1e-3, count, lower) <= errors <= stats.binom.isf(1e-3, count, upper)


def test_with_the_true_law_the_bounds_meet_at_the_level():
    bounds = robustness.error_bounds(stats.norm(), stats.norm(), n_draws=50, rng=0)
    assert [bounds.upper_1, bounds.upper_2, bounds.upper_3, bounds.lower_2] == pytest.approx(
        [0.05] * 4
    )


def test_laws_whose_rows_are_in_different_orders():
    means = pd.Series([2.0, 0.0, 1.0])
    ordered = means.sort_values()
    with pytest.raises(ValueError, match="in different orders"):
        robustness.total_variation(stats.norm(means), stats.norm(ordered))
    for same in (ordered.loc[means.index], means.set_axis([7, 8, 9])):
        assert robustness.total_variation(stats.norm(means), stats.norm(same)).value == 0


def test_laws_of_different_lengths():
    with pytest.raises(ValueError, match=r"true has parameters of shape \(2,\)"):
        robustness.total_variation(stats.norm([0, 0]), stats.norm([0, 0, 0]))


@pytest.mark.parametrize("order", [1, -1])
def test_a_discrete_law_is_as_far_as_can_be_from_a_continuous_one(order):
    laws = [stats.poisson(np.full(20, 50)), stats.norm(50, 50**0.5)][::order]
    assert robustness.total_variation(*laws, n_draws=100, rng=0).value == 1
    assert robustness.kl_divergence(*laws, n_draws=100, rng=0).value == np.inf
    bounds = robustness.error_bounds(*laws, n_draws=100, rng=0)
    assert bounds.lower_2 <= bounds.upper_1 == 1
