"""x and y may share something that comes and goes along a date, faster than a curve can follow."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, stats

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target

pytestmark = pytest.mark.filterwarnings("ignore:z acts on", "ignore:Rows that are close")
CLOSE = "what rows that are close in date share"


def weather(rng, n, link=0.9):
    return signal.lfilter([np.sqrt(1 - link**2)], [1, -link], rng.normal(size=n))


def batches(rng, n):
    return rng.normal(size=n).repeat(16)[:n]


def walk(rng, n):
    return rng.normal(0, 0.3, n).cumsum()


def days(rng, shared=weather, n=400, effect=0.0, loadings=(1, 1)):
    """In shuffled rows, so that only the date can tell which are close."""
    z = pd.DataFrame({"date": pd.date_range("2020", periods=n), "age": rng.normal(size=n)})
    noise = rng.normal(size=(2, n))
    x, y = np.outer(loadings, shared(rng, n)) + z["age"].to_numpy() + noise
    order = rng.permutation(n)
    return x[order], (y + effect * noise[0])[order], z.iloc[order].reset_index(drop=True)


def results(runs, **kind):
    rng = np.random.default_rng(0)
    return [crrt(*days(rng, **kind), n_resamples=19, rng=rng) for _ in range(runs)]


def rejections(found):
    return sum(each.pvalue <= 0.05 for each in found)


@pytest.mark.parametrize("shared", [weather, batches, walk])
def test_what_close_days_share_is_no_effect(shared):
    found = results(30, shared=shared)
    assert rejections(found) <= stats.binom.isf(1e-3, 30, 0.08)
    assert sum(CLOSE in each.adjusted_for for each in found) >= stats.binom.ppf(1e-3, 30, 0.8)


def test_nor_is_it_beside_levels_for_households():
    rng, errors = np.random.default_rng(0), 0
    for _ in range(8):
        x, y, z = days(rng, n=2000)
        z["household"] = rng.integers(500, size=2000)
        level = rng.normal(size=500)[z["household"]]
        result = crrt(x + level, y + level, z, n_resamples=19, rng=rng)
        assert {CLOSE, "a level for each value of household"} <= set(result.adjusted_for)
        errors += result.pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 8, 0.08)


def test_an_effect_passes_through_whole():
    found = results(20, effect=0.5)
    assert rejections(found) >= stats.binom.ppf(1e-3, 20, 0.9)
    assert stats.ttest_1samp([each.effect for each in found], 0.5).pvalue > 1e-3


@pytest.mark.parametrize(("loadings", "chance"), [((0, 0), 0.02), ((1, 0), 0.15), ((0, 1), 0.15)])
def test_it_takes_spells_in_both_x_and_y(loadings, chance):
    offset = sum(CLOSE in each.adjusted_for for each in results(20, loadings=loadings))
    assert offset <= stats.binom.isf(1e-3, 20, chance)


def test_an_x_that_is_all_spells_keeps_its_effect_and_gets_a_note():
    rng = np.random.default_rng(0)
    x = weather(rng, 1000, link=0.8)
    z = pd.DataFrame({"date": pd.date_range("2020", periods=1000)})
    with pytest.warns(UserWarning, match="Rows that are close in date are alike in x"):
        result = crrt(x, x + rng.normal(size=1000), z, rng=rng)
    assert result.pvalue <= 0.01


def test_the_map_is_symmetric_and_all_but_blind_to_the_true_covariance():
    rng, n = np.random.default_rng(0), 400
    x, y = weather(rng, n) + rng.normal(size=(2, n))
    z = np.arange(n, dtype=float)[:, None]
    adjusted = Adjustment(Fit(z, (), [Target(x, True, True), Target(y, True)], True)).adjusted()
    matrix = adjusted.offset(adjusted.span.project(np.eye(n)))
    covariance = linalg.toeplitz(0.9 ** np.arange(n)) * np.outer(adjusted.root, adjusted.root)
    assert np.abs(matrix - matrix.T).max() < 1e-4
    assert abs(np.sum(matrix * covariance)) < np.linalg.norm(matrix)  # under one standard error


@pytest.mark.parametrize("burst", [8, 150])
def test_rows_may_come_in_bursts(burst):
    rng, errors = np.random.default_rng(0), 0
    for _ in range(12):
        bursts = np.concatenate([weather(rng, burst) for _ in range(600 // burst)])
        x, y = bursts + rng.normal(size=(2, 600))
        serial = np.arange(600) + 3000 * (np.arange(600) // burst)
        errors += crrt(x, y, serial[:, None], n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 12, 0.12)


def test_spells_along_a_second_column_get_a_note():
    rng = np.random.default_rng(0)
    x, y, z = days(rng, n=1000, effect=1)
    z["depth"] = rng.permutation(1000)
    layers = weather(rng, 1000)[z["depth"]]
    with pytest.warns(UserWarning, match="Rows that are close in"):
        crrt(x + layers, y + layers, z, rng=0)


def test_a_smooth_wave_is_seldom_taken_for_spells():
    rng, taken = np.random.default_rng(0), 0
    for _ in range(10):
        z = rng.normal(size=(3000, 1))
        x, y = np.sin(3 * z[:, 0]) + rng.normal(size=(2, 3000))
        taken += any("close in" in words for words in crrt(x, y, z, rng=rng).adjusted_for)
    assert taken <= stats.binom.isf(1e-3, 10, 0.02)


def series(runs, n, make):
    """`make` gets two series of little but spells, and two of noise."""
    rng, z = np.random.default_rng(0), pd.DataFrame({"date": pd.date_range("2020", periods=n)})
    draws = ((weather(rng, n), weather(rng, n), *rng.normal(size=(2, n))) for _ in range(runs))
    return [crrt(*make(*each), z, n_resamples=19, rng=rng) for each in draws]


def scores(found):
    return [3.92 * each.effect / np.ptp(each.confidence_interval()) for each in found]


def test_a_y_that_is_all_spells_is_offset_though_x_shows_none():
    found = series(40, 1000, lambda spells, _, noise, __: (0.2 * spells + noise, spells))
    assert rejections(found) <= stats.binom.isf(1e-3, 40, 0.08)
    offset = [each for each in found if any("close in date" in s for s in each.adjusted_for)]
    assert len(offset) >= stats.binom.ppf(1e-3, 40, 0.9)


def test_an_x_that_is_all_spells_is_not_matched_with_unrelated_ones():
    found = series(20, 2000, lambda spells, others, *_: (spells, others))
    assert np.sum(np.square(scores(found))) < stats.chi2.isf(1e-3, 20)
    assert sum(CLOSE in each.adjusted_for for each in found) >= stats.binom.ppf(1e-3, 20, 0.9)
