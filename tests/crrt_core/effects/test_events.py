"""Intervals for a difference in probabilities where events are rare, as in a table of harms."""

import numpy as np
import pytest
from scipy import stats

from crrt_core import crrt


def trial(events, rows, **options):
    y = np.concatenate([np.arange(n) < k for k, n in zip(events, rows, strict=True)])
    return crrt(np.repeat([0, 1], rows), y, None, x_given_z="randomized", rng=0, **options)


def newcombe(events, rows, level):
    tests = [stats.binomtest(k, n) for k, n in zip(events, rows, strict=True)]
    down, up = np.transpose([t.proportion_ci(level, "wilson") for t in tests]) - np.divide(
        events, rows
    )
    effect = tests[1].statistic - tests[0].statistic
    return effect - np.hypot(down[1], up[0]), effect + np.hypot(up[1], down[0])


@pytest.mark.parametrize("events", [(0, 0), (1, 0), (0, 1), (60, 39)])
@pytest.mark.parametrize("level", [0.9, 0.95])
def test_an_arm_without_events_still_has_a_margin(events, level):
    result = trial(events, (60, 40))
    assert result.confidence_interval(level) == pytest.approx(newcombe(events, (60, 40), level))
    assert f"in {events[1]} of 40 rows, against {events[0]} of 60" in result.finding


def test_one_side_has_one_end():
    found = trial((0, 0), (60, 40), alternative="less").confidence_interval(0.95)
    assert found == pytest.approx((-np.inf, newcombe((0, 0), (60, 40), 0.9)[1]))


@pytest.mark.parametrize("count", range(9))
def test_it_agrees_with_the_pvalue(count):
    result = trial((0, count), (150, 50), n_resamples=999)
    assert (result.confidence_interval().low > 0) == (result.pvalue <= 0.05)


@pytest.mark.parametrize("order", [1, -1])
def test_a_margin_stops_at_zero_where_the_test_rules_it_out(order):
    events, rows = (0, 33)[::order], (20, 200)[::order]
    result, (low, high) = trial(events, rows, n_resamples=9999), newcombe(events, rows, 0.95)
    assert result.pvalue <= 0.05
    assert low < 0 < high
    assert result.confidence_interval()[::order][0] == 0


def test_rare_harms_are_covered():
    counts = np.random.default_rng(0).binomial([120, 60], [0.01, 0.05], (300, 2))
    intervals = np.array([trial(each, (120, 60)).confidence_interval() for each in counts])
    misses = np.sum((intervals[:, 0] > 0.04) | (intervals[:, 1] < 0.04))
    assert misses <= stats.binom.ppf(0.999, len(counts), 0.05)


@pytest.mark.parametrize("events", [(1, 0), (0, 2), (1, 1)])
@pytest.mark.parametrize("size", [1, 7])
def test_a_cluster_whose_rows_all_agree_counts_once(events, size):
    clusters = np.repeat(np.arange(100), size)
    result = trial(np.multiply(events, size), (60 * size, 40 * size), clusters=clusters)
    assert result.confidence_interval() == pytest.approx(newcombe(events, (60, 40), 0.95))
    assert "may be too short, since few clusters" in result.finding


def test_events_in_every_cluster_are_not_few():
    clusters = np.repeat(np.arange(8), 20)
    y = np.arange(160) % 20 < 4 + clusters
    result = crrt(clusters % 2, y, None, x_given_z="randomized", clusters=clusters, rng=0)
    assert "few clusters" not in result.finding


@pytest.mark.parametrize("count", [3, 30])
def test_a_dose_gets_a_warning_instead(count):
    dose = np.random.default_rng(0).normal(size=100)
    result = crrt(dose, np.arange(100) < count, None, x_given_z="randomized", rng=0)
    assert ("much too short" in result.finding) == (count == 3)


@pytest.mark.parametrize(
    ("xs", "ys"), [((0, 1), (-1, 1)), ((0, 1), (0, 100)), ((5, 15), (0, 1)), ((0, 1e-40), (1, 3))]
)
def test_the_margin_follows_any_coding(xs, ys):
    y = np.where(np.arange(100) == 99, ys[1], ys[0])
    result = crrt(np.repeat(xs, (60, 40)), y, x_given_z="randomized", rng=0)
    expected = np.multiply(newcombe((0, 1), (60, 40), 0.95), np.ptp(ys) / np.ptp(xs))
    assert result.confidence_interval() == pytest.approx(expected)
    assert f"approximate. It allows for the few events: y is {ys[1]} in 1 of 40" in result.finding


@pytest.mark.parametrize("gap", [1, -1, 10])
def test_no_end_passes_a_whole_difference_in_probability(gap):
    rng, x, sizes = np.random.default_rng(0), np.repeat([0, 1], 10), []
    for _ in range(20):
        y, z = gap * (rng.random(20) < 0.15 + 0.7 * x), rng.normal(size=(20, 3))
        result = crrt(x, y, z, x_given_z="randomized", rng=rng)
        low, high = result.confidence_interval()
        assert low <= result.effect <= high
        sizes += [max(-low, high)] * (abs(result.effect) < abs(gap))
    assert max(sizes) == abs(gap)
