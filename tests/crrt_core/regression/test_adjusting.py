"""The search of z: its algebra, what it finds, and the level of the test that rests on it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from crrt_core import crrt, dcrt, fit_x_given_z
from crrt_core.adjusted import product
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.steps import _Steps
from crrt_core.regression.adjusting.variables import Reading, Rows, Sorted, Variable
from pipeline.scenarios import hard, public

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")


def results(table, count, effect=0.0, test=crrt, n=500):
    rng = np.random.default_rng(0)
    for _ in range(count):
        data = hard.simulate(rng, table=table, n=n, effect=effect)
        yield test(data.x, data.y, data.z, n_resamples=19, rng=rng)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("season", "the time of year of date"),
        ("weekend", "the weekday of date"),
        ("site_codes", "a level for each value of site"),
        ("site_slopes", "a slope in z0 for each value of site"),
        ("eligibility", "a step in age at 6"),
        ("subgroup", "a subgroup by z0 at"),
        ("tax_brackets", "steps in income at 1"),
        ("chequers", "subgroups by z2 at"),
        ("three_way", "the product of z0, z1 and z2"),
        ("map", "a surface in latitude and longitude"),
        ("shared_spread", "a spread that follows a curve in z0"),
        ("noisy_corner", "a spread that follows a step in z0"),
    ],
)
def test_it_names_what_is_shared_and_holds_its_level(table, words):
    found = list(results(table, 25))
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 25, 0.08)
    assert sum(words in "; ".join(each.adjusted_for) for each in found) > 25 / 2


@pytest.mark.parametrize(
    "table", ["heavy_tails", "rare_exposure", "group_averages", "one_pair_of_forty"]
)
def test_power_where_an_oracle_has_80_percent(table):
    hits = sum(each.pvalue <= 0.05 for each in results(table, 40, effect=2.8))
    assert hits >= stats.binom.ppf(1e-3, 40, 0.6)


def test_plain_tables_seldom_get_findings_or_notes():
    found = list(results("linear", 60, effect=2.8))
    notes = [note for each in found for note in each.notes]
    assert all("too fine to fit" in note for note in notes)  # which comes by chance, 1 time in 100
    assert len(notes) <= stats.binom.isf(1e-3, 60, 0.01)
    assert sum(len(each.adjusted_for) > 1 for each in found) <= stats.binom.isf(1e-3, 60, 0.05)


@pytest.mark.parametrize("seed", range(6))
def test_the_residuals_are_those_of_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(int(rng.integers(100, 600)), 4)) * 10.0 ** rng.integers(-6, 6, 4)
    a, b, c, _ = (z / z.std(axis=0)).T
    y = np.sin(2 * a) * b + 2 * (c > 0) + np.exp(a / 2) * rng.normal(size=len(z))
    fit = Fit(z, (), [Target(y, is_quantity=True)])
    basis, residuals = fit.basis, fit.basis.clipped[0]
    np.testing.assert_allclose(basis.axes @ basis.axes.T, np.eye(basis.size), atol=0.02)
    np.testing.assert_allclose(basis.span.project(np.array([a, b, c]) * basis.root), 0, atol=0.01)
    assert np.linalg.norm(basis.axes @ residuals) < 0.5 * residuals.std()
    coefficients = basis.shrunk(0)
    predictions = basis.predictor(coefficients)(z)
    np.testing.assert_allclose(predictions, coefficients @ basis.axes / basis.root, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_next_step_is_the_one_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    z = rng.integers(40, size=(200, 1)).astype(float)
    fit = Fit(z, (), [Target(each, True) for each in rng.normal(size=(2, 200))])
    column, probe, cuts = fit.survey.columns[0], fit.basis.probe.T, [7, 22]
    smooth = [z[:, 0], *np.cos(np.pi * np.outer(range(4), column.ranks / len(column.different)))]

    def left(cuts):
        design = np.column_stack([*smooth, *(column.ranks <= cut for cut in cuts)])
        return np.sum((probe - design @ np.linalg.lstsq(design, probe)[0]) ** 2)

    cut, gain = _Steps(column, fit.basis).best_beside(cuts)
    gains = [left(cuts) - left([*cuts, each]) for each in range(len(column.different) - 1)]
    assert cut == np.argmax(gains)
    assert gain == pytest.approx(max(gains) / (left([*cuts, cut]) / probe.size), rel=1e-3)


def test_a_smooth_curve_is_not_taken_for_steps_nor_a_surface_for_blends():
    found = ["; ".join(each.adjusted_for) for each in results("ring_road", 3, n=3000)]
    assert not any("blend" in each or "steps" in each for each in found)


def test_a_curve_too_slight_to_be_found_is_taken_out_of_a_steep_column():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(500, 5))
    slight = z[:, 0] * z[:, 1] + z[:, 1] ** 2
    y = z[:, 0] + z[:, 1] + 0.02 * slight + rng.normal(size=500)
    fit = Fit(z, (), [Target(y, is_quantity=True)])
    span = Adjustment(fit).remainder.span
    assert not fit.found
    np.testing.assert_allclose(span.project(slight[None]), 0, atol=0.01)
    assert span.project(z[None, :, 4] ** 2).std() > 1


def test_a_surface_over_what_was_found_takes_what_a_wrong_shape_left(monkeypatch):
    def missed():
        for seed in range(20):
            rng = np.random.default_rng(seed)
            z = rng.normal(size=(500, 4))
            mean = 2 * expit(5 * z[:, 0])  # which passes for a step
            fit = Fit(z, (), [Target(rng.normal(mean), is_quantity=True)])
            yield np.square(fit.basis.residuals(mean[None] * fit.basis.root)).sum()

    smoothed = np.mean(list(missed()))
    monkeypatch.setattr(Search, "smooth_over", lambda self: None)
    assert smoothed < 0.9 * np.mean(list(missed()))


@given(st.lists(st.integers(-12, 12), min_size=1))
def test_a_variable_is_ranked_as_numpy_ranks_it(values):
    column = Sorted(Variable("z", Reading((0,))), Rows(np.array(values, float)[:, None]))
    expected = np.unique(values, return_inverse=True, return_counts=True)
    np.testing.assert_equal((column.different, column.ranks, column.counts), expected)


@pytest.mark.parametrize("rows", [(), (0,), (1,), (3,), (4,)])
def test_a_product_row_by_row_is_the_matrix_product(rows):
    rng = np.random.default_rng(0)
    few, matrix = rng.normal(size=(*rows, 600)), rng.normal(size=(600, 200))
    np.testing.assert_allclose(product(few, matrix), few @ matrix, strict=True)


@pytest.mark.parametrize("seed", range(4))
def test_the_axes_stay_orthonormal_with_one_column_and_a_steep_spread(seed):
    rng = np.random.default_rng(seed)
    z, x = rng.normal(size=(4000, 1)), rng.integers(2, size=4000)
    y = rng.exponential(np.exp(0.7 * z[:, 0]) * (1 + x))
    fit = Fit(z, (), [Target(1.0 * x, False, is_of_x=True), Target(y, True)])
    axes = Adjustment(fit).remainder.span.axes
    np.testing.assert_allclose(axes @ axes.T, np.eye(fit.basis.size), atol=0.01)


def test_what_is_found_is_blind_to_the_sign_of_x():
    data = hard.simulate(np.random.default_rng(0), table="smooth", n=500)
    plain, flipped = (crrt(sign * data.x, data.y, data.z, rng=0) for sign in (1, -1))
    assert plain.adjusted_for == flipped.adjusted_for
    assert len(plain.adjusted_for) > 2


def test_a_fitted_law_carries_its_findings_to_new_rows():
    rng = np.random.default_rng(0)
    z = pd.DataFrame({"age": rng.uniform(30, 90, 4000), "hour": rng.integers(0, 2000, 4000)})
    mean = 2 * (z.age >= 65) + np.sin(2 * np.pi * z.hour / 24)
    spread = np.exp((z.age - 60) / 40)
    fitted = fit_x_given_z(rng.normal(mean, spread)[:3000], z[:3000])
    law = pickle.loads(pickle.dumps(fitted))(z[3000:])
    assert np.mean((law.mean() - mean[3000:]) ** 2) < 0.03 * mean.var()
    assert np.mean(np.abs(np.log(law.std() / spread[3000:]))) < 0.1


@pytest.mark.filterwarnings("error:z acts on")
def test_notes_say_what_may_remain():
    rng = np.random.default_rng(0)
    z, (own, noise) = rng.normal(size=(2000, 8)), rng.normal(size=(2, 2000))
    many, one = np.sin(2 * z).sum(axis=1), 2 * (z[:, 0] > 0)
    with pytest.warns(UserWarning, match="more ways than could all be fitted"):
        crrt(many + own, many + 0.15 * own + noise, z, rng=0)
    with pytest.warns(UserWarning, match="relies on the estimated law alone"):
        dcrt(one + own, one + 0.15 * own + noise, z, rng=0)
    with pytest.warns(UserWarning, match="z almost determines y"):
        crrt(own, z[:, 0] * z[:, 1], z, rng=0)
    assert not crrt(one + own, one + 0.15 * own + noise, z, rng=0).notes
    assert not crrt(15 * z[:, 0] + own, noise, z, rng=0).notes


@pytest.mark.slow
def test_a_real_outcome_that_defeats_the_fit_is_seldom_rejected_without_a_note():
    rng = np.random.default_rng(0)
    tables = (public.simulate(rng, table="doctors", n=500) for _ in range(60))
    found = (crrt(each.x, each.y, each.z, rng=rng) for each in tables)
    silent = sum(each.pvalue <= 0.05 and not each.notes for each in found)
    assert silent <= stats.binom.ppf(0.999, 60, 0.05)


@pytest.mark.parametrize("count", [1, 2, 8, 90])
@pytest.mark.parametrize("is_transposed", [False, True])
def test_every_route_to_a_large_product_gives_the_same(count, is_transposed):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(60, 2000)).T if is_transposed else rng.normal(size=(60, 2000))
    rows = rng.normal(size=(count, len(matrix)))
    np.testing.assert_allclose(product(rows, matrix), np.einsum("ij,jk", rows, matrix), atol=1e-9)
