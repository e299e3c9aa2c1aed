"""Other columns of z may measure what x and y share, so that their straight lines hide it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.spatial.distance import cdist

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.proxies import Proxies
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Products
from crrt_core.regression.adjusting.spells import Refit
from pipeline.scenarios import hard

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNS = 20
MOST_ERRORS = stats.binom.isf(1e-3, RUNS, 0.08)


def fit_of(x, y, z):
    return Fit(np.asarray(z), (), [Target(x, True, True), Target(y, True)], absorb=True)


def names(variables):
    return {each.name for each in variables}


def measured(rng, pattern, count):
    return {f"gas{j}": rng.normal(pattern) for j in range(count)}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("three_way", "the product of z0, z1 and z2"),
        ("school_years", "a level for each value of school and year"),
        ("map", "a surface in latitude and longitude"),
    ],
)
def test_it_names_the_hidden_pattern_and_holds_its_level(table, words):
    rng, found = np.random.default_rng(0), []
    for _ in range(RUNS):
        data = hard.simulate(rng, table=table, n=500, proxies=2)
        found.append(crrt(data.x, data.y, data.z, n_resamples=19, rng=rng))
    assert sum(each.pvalue <= 0.05 for each in found) <= MOST_ERRORS
    assert sum(words in each.adjusted_for for each in found) > RUNS / 2


def test_proxies_are_told_from_causes_and_from_what_they_follow():
    rng = np.random.default_rng(0)
    a, b, c, cause = rng.normal(size=(4, 500))
    z = np.column_stack([a, b, c, cause, *measured(rng, a * b * c, 3).values()])
    x, y = rng.normal(a * b * c + 2 * cause, size=(2, 500))
    assert names(fit_of(x, y, z).proxies) == {"z[:, 4]", "z[:, 5]", "z[:, 6]"}


def test_a_cause_that_follows_a_pattern_is_seldom_taken_for_a_proxy():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(RUNS):
        a, b = rng.normal(size=(2, 500))
        cause = rng.normal(a * b)
        x, y = rng.normal(cause, size=(2, 500))
        alarms += bool(fit_of(x, y, np.column_stack([a, b, cause])).proxies)
    assert alarms <= stats.binom.isf(1e-3, RUNS, 0.05)


@pytest.mark.parametrize(
    ("curved", "is_finished", "is_redone"),
    [((0, 1), False, False), ((0, 1), True, True), ((0, 2), False, True)],
)
def test_a_search_that_is_busy_with_two_other_columns_is_not_redone(curved, is_finished, is_redone):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(500, 3))
    fit = fit_of(*rng.normal(np.square(z).sum(axis=1), size=(2, 500)), z)
    columns = fit.survey.columns
    search = Search(fit.survey, fit.basis.emptied(), fit.fitted)
    search.consider(Products((columns[j].axis,), ((0, 0),)) for j in curved)
    search.is_finished = is_finished
    assert Proxies([columns[2]], None).have_misled(search) == is_redone


def test_x_and_y_may_both_follow_how_far_a_column_is_from_its_pattern():
    rng, errors = np.random.default_rng(0), 0
    for _ in range(RUNS):
        a, b, c, anomaly = rng.normal(size=(4, 500))
        z = np.column_stack([a, b, c, 3 * np.sin(2 * a) * np.cos(2 * b) + anomaly])
        x, y = rng.normal(anomaly / 2, size=(2, 500))
        errors += crrt(x, y, z, n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= MOST_ERRORS


def pollution(rng, n=500, effect=0.0, harm=0.0, share=1.0):
    """Two gases go with the weather, as x and y do. With `harm`, the first moves both itself."""
    weather = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=n))
    z = pd.DataFrame({"day": np.arange(n, dtype=float)} | measured(rng, share * weather, 2))
    noise = rng.normal(size=(2, n))
    x, y = weather + harm * z["gas0"].to_numpy() + noise
    return x, y + effect * noise[0], z


@pytest.mark.parametrize(("harm", "share"), [(0, 1), (1, 1), (-3, 0.3)])
def test_spells_that_other_columns_carry_are_no_effect(harm, share):
    rng = np.random.default_rng(0)
    tables = (pollution(rng, harm=harm, share=share) for _ in range(RUNS))
    found = [crrt(*each, n_resamples=19, rng=rng) for each in tables]
    assert sum(each.pvalue <= 0.05 for each in found) <= MOST_ERRORS


def test_an_effect_beside_them_is_found_and_covered():
    rng = np.random.default_rng(0)
    intervals = np.array(
        [crrt(*pollution(rng, effect=0.5), rng=rng).confidence_interval() for _ in range(RUNS)]
    )
    assert np.sum((intervals[:, 0] > 0.5) | (intervals[:, 1] < 0.5)) <= MOST_ERRORS
    assert np.sum(intervals[:, 0] <= 0) <= MOST_ERRORS


def test_a_small_pvalue_beside_them_has_a_note():
    result = crrt(*pollution(np.random.default_rng(0), effect=0.5), rng=0)
    assert result.notes[0].startswith("Rows that are close in day are alike in x")


def polluted_soil(rng, n, harm):
    z = pd.DataFrame(rng.random((n, 2)), columns=["east", "north"])
    soil = np.linalg.cholesky(np.exp(-cdist(z, z) / 0.1)) @ rng.normal(size=n)
    z = z.assign(**measured(rng, soil, 2))
    return *rng.normal(soil + harm * z["gas0"].to_numpy(), size=(2, n)), z


@pytest.mark.parametrize("table", [pollution, polluted_soil])
def test_the_offset_stays_symmetric_and_blind_to_the_carriers(table):
    x, y, z = table(np.random.default_rng(0), n=400, harm=1)
    adjustment = Adjustment(fit_of(x, y, z))
    adjusted = adjustment.adjusted()
    matrix = adjusted.offset(adjusted.span.project(np.eye(400)))
    assert isinstance(adjustment.spell.refit, Refit)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-4)
    np.testing.assert_allclose((z[["gas0", "gas1"]].T * adjusted.root) @ matrix, 0, atol=1e-3)


@given(seed=st.integers(0, 2**32), k=st.integers(1, 4))
def test_a_refit_gives_the_residuals_of_instrumental_variables(seed, k):
    rng, n = np.random.default_rng(seed), 60
    terms, y = np.linalg.qr(rng.normal(size=(n, k)))[0].T, rng.normal(size=n)
    instruments = terms * rng.uniform(0.5, 1.5, n)
    slopes = np.linalg.solve(instruments @ terms.T, instruments @ y)
    refitted = Refit(terms, instruments)(y - y @ terms.T @ terms)
    np.testing.assert_allclose(refitted, y - slopes @ terms, atol=1e-5)


def test_a_term_with_a_weak_instrument_keeps_its_slope():
    terms, instruments = np.array([[1.0, 0, 0]]), np.array([[0.01, 1, 0]])
    np.testing.assert_array_equal(Refit(terms, instruments)(np.array([0.0, 1, 2])), [0, 1, 2])
