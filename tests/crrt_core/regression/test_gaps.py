"""Nearly collinear columns, where x and y follow what sets them apart."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import crrt, fit_x_given_z, screen
from crrt_core.regression.adjusting.gaps import gaps_among
from crrt_core.regression.adjusting.variables import Rows, Sorted, variables_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 500


def timed(rng, seconds):
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(3 * 10**9, size=N), "ms")
    end = start + pd.to_timedelta(np.rint(1000 * seconds), "ms")
    return pd.DataFrame({"start": start, "end": end})


def latency(rng):
    seconds = rng.gamma(4, 0.05, N).round(3)
    return timed(rng, seconds), 10 * seconds


def long_call(rng):
    seconds = rng.lognormal(5.5, 0.9, N).round()
    return timed(rng, seconds), 2.0 * (seconds > 400)


def till(rng):
    (opening, takings, paid), error = rng.gamma(5, 200, (3, N)), rng.normal(0, 5, N)
    z = pd.DataFrame({"opening": opening, "takings": takings, "paid": paid})
    return z.assign(closing=opening + takings - paid + error), abs(error) / 3


def margin(rng):
    cost, share = rng.lognormal(8, 1.5, N), rng.normal(0, 0.01, N)
    return pd.DataFrame({"cost": cost, "price": cost * (1.2 + share)}), 170 * abs(share)


def two_scales(rng):
    kilos, error = rng.normal(80, 15, N), rng.normal(0, 0.1, N)
    return pd.DataFrame({"kg": kilos, "lb": 2.2 * (kilos + error)}), 17 * abs(error)


def gaps_in(z):
    rows = Rows(z)
    return gaps_among([Sorted(each, rows) for each in variables_of((), z)])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (latency, "a straight line"),
        (long_call, "a step in the seconds from start to end"),
        (till, " − "),
        (margin, "price / cost"),
        (two_scales, "what sets kg and lb apart"),
    ],
)
def test_it_names_the_gap_and_holds_its_level(make, words, assert_found):
    assert_found(make, words)


def test_the_effect_is_that_of_least_squares_on_the_gap():
    rng = np.random.default_rng(0)
    z, shared = latency(rng)
    x = rng.normal(shared)
    y, design = rng.normal(shared + 0.5 * x), np.column_stack([x, np.ones(N), shared])
    expected = np.linalg.lstsq(design, y, rcond=None)[0][0]
    assert crrt(x, y, z, rng=0).effect == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("make", [latency, till, two_scales])
def test_a_screen_holds_its_level(make):
    rng = np.random.default_rng(0)
    z, shared = make(rng)
    xs, ys = rng.normal(shared[:, None], size=(2, N, 30))
    pvalues = screen(xs, ys, z).table["pvalue"].to_numpy().reshape(30, 30)
    assert np.sum(pvalues.diagonal() <= 0.05) <= stats.binom.isf(1e-3, 30, 0.08)


@pytest.mark.parametrize("make", [latency, margin])
def test_a_fitted_law_follows_the_gap_in_new_rows(make):
    rng = np.random.default_rng(0)
    (old, mean), (new, true) = make(rng), make(rng)
    law = fit_x_given_z(rng.normal(mean), old)
    assert np.mean((law(new).mean() - true) ** 2) < true.var() / 5


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 999), st.integers(2, 7), st.integers(-30, 30), st.permutations(range(5)))
def test_the_gap_is_found_in_any_units_and_order_and_beside_copies(seed, digits, power, order):
    start, gap, other = np.random.default_rng(seed).normal(size=(3, 200))
    end = start + gap / 10**digits
    z = np.column_stack([start, end, other, start, end])[:, order] * 10.0**power
    (found,) = gaps_in(z)
    assert abs(np.corrcoef(found(z), gap)[0, 1]) > 0.999


def test_there_is_none_among_unrelated_columns_or_exact_sums():
    z = np.random.default_rng(0).lognormal(size=(200, 30))
    assert not gaps_in(z)
    parts = np.random.default_rng(0).normal(size=(200, 3))
    assert not gaps_in(np.column_stack([parts, parts.sum(axis=1), 1.8 * parts[:, 0] + 32]))
