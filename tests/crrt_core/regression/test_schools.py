"""Tables of many small groups, which have their own levels and slopes, and may be mere numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
LABEL = "irregularities among the groups that school may number"
SLOPES = "a slope in age for each value of school"


def pupils(rng, level=0.0, slope=0.0, intake=0.0, n=500, schools=70, dtype="int64"):
    """Each school has its own level of x and y, slope in age, and intake by wealth."""
    school, age = rng.integers(schools, size=n), rng.normal(size=n)
    levels, slopes, wealth = rng.normal(size=(3, schools))[:, school]
    z = pd.DataFrame({"school": school, "age": age, "wealth": rng.normal(intake * wealth)})
    x, y = level * levels + slope * slopes * age + rng.normal(size=(2, n))
    return x, y, z.astype({"school": dtype})


def results(runs, **kind):
    rng = np.random.default_rng(0)
    return [crrt(*pupils(rng, **kind), n_resamples=19, rng=rng) for _ in range(runs)]


@pytest.mark.parametrize("kind", [{}, {"dtype": "category"}, {"n": 2500, "schools": 500}], ids=str)
def test_slopes_that_differ_among_schools_are_no_effect(kind):
    found = results(30, level=1, slope=0.4, **kind)
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 30, 0.08)
    assert sum(SLOPES in each.adjusted_for for each in found) >= stats.binom.ppf(1e-3, 30, 0.85)


@pytest.mark.parametrize("schools", [100, 500])
def test_slopes_in_two_columns_and_in_a_skewed_ones_own_units_are_no_effect(schools):
    rng, errors = np.random.default_rng(0), 0
    for _ in range(12):
        x, y, z = pupils(rng, level=1, slope=1, n=6 * schools, schools=schools)
        z["wealth"] = np.exp(z["wealth"])
        shared = (rng.normal(size=schools)[z["school"]] * z["wealth"]).to_numpy()
        errors += crrt(x + shared, y + shared, z, n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 12, 0.08)


def test_equal_slopes_are_seldom_told_apart():
    told = sum(SLOPES in each.adjusted_for for each in results(40, level=1))
    assert told <= stats.binom.isf(1e-3, 40, 0.03)


def test_the_residuals_are_free_of_a_line_in_each_of_very_many_schools():
    x, y, z = pupils(np.random.default_rng(0), level=1, slope=1, n=2000, schools=600)
    fit = Fit(z.to_numpy(), (), [Target(x, True, True), Target(y, True)], absorb=True)
    weighted = Adjustment(fit).remainder.clipped[1] * fit.basis.root
    for along in (1, z["age"]):
        assert np.abs(np.bincount(z["school"], weighted * along)).max() < 1e-2


def test_the_rest_of_z_shows_the_schools_with_no_sign_in_x_or_y():
    assert all(LABEL in each.adjusted_for for each in results(5, intake=1))


def test_levels_show_the_schools_with_no_sign_in_z():
    rng = np.random.default_rng(0)
    x, y, z = pupils(rng, level=1)
    bend = (
        2 * np.sin(3 * z["age"]) + 3 * (z["wealth"] > 0)
    ).to_numpy()  # which calls for an offset
    assert LABEL in crrt(x + bend, y + bend, z, rng=0).adjusted_for


@pytest.mark.parametrize("derive", [np.zeros_like, np.negative, lambda years: years // 10])
def test_a_number_that_marks_nothing_but_what_follows_from_it_is_seldom_taken_for_a_label(derive):
    rng, taken = np.random.default_rng(0), 0
    for _ in range(20):
        x, y, z = pupils(rng)
        z["derived"] = derive(z["school"].to_numpy())
        taken += LABEL in crrt(x, y, z, n_resamples=19, rng=rng).adjusted_for
    assert taken <= stats.binom.isf(1e-3, 20, 0.03)


def test_a_number_that_draws_a_very_fine_curve_may_be_a_label():
    rng = np.random.default_rng(0)
    x, y, z = pupils(rng, schools=150)
    wave = 3 * np.sin(z["school"].to_numpy() ** 2 / 500)
    assert LABEL in crrt(x + wave, y + wave, z, rng=0).adjusted_for
