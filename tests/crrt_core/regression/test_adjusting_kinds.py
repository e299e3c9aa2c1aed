"""Columns of z as people have them: in bands, with codes for missing, or with few values."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

from crrt_core import crrt
from crrt_core.regression.adjusting.fit import Fit, Target

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
N = 500


def even_stairs(rng):
    age = rng.uniform(0, 100, N)
    return age, 3 * (age // 7)


def uneven_stairs(rng):
    age = rng.uniform(0, 100, N)
    return age, 3.0 * np.sort(rng.uniform(0, 100, 18)).searchsorted(age)


def far_code(rng):
    age, is_missing = rng.normal(50, 15, N), rng.random(N) < 0.12
    return np.where(is_missing, 888888, age), ~is_missing * ((age - 50) / 10) ** 2


@pytest.mark.parametrize(
    ("make", "words"),
    [(even_stairs, "steps in age"), (uneven_stairs, "steps in age"), (far_code, "a curve in age")],
)
def test_it_finds_the_shape_and_holds_its_level(make, words, assert_found):
    def table(rng):
        age, shared = make(rng)
        return pd.DataFrame({"age": age, "other": rng.normal(size=N)}), shared

    assert_found(table, words, trials=30)


def test_rows_with_the_same_z_get_the_same_fit():
    rng = np.random.default_rng(0)
    z = 1.0 * rng.integers(2, size=(N, 3))
    shared = 2 * z[:, 0] * z[:, 1]
    x, y = shared + np.exp(z[:, 2]) * rng.standard_t(3, (2, N))
    fit = Fit(z, (), [Target(x, True, is_of_x=True), Target(y, True)])
    assert fit.basis.size <= len(np.unique(z, axis=0))


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (2020 + np.arange(N) / N, "a step in when at 2020.6"),
        (20240000.0 + np.arange(N), "a step in when at 20240300"),
        (pd.date_range("2024-03-01", periods=N, freq="min"), "a step in when at 2024-03-01 05:00"),
        (pd.date_range("2024-03-01", periods=N), "a step in when at 2024-12-26"),
    ],
)
def test_a_step_is_placed_in_digits_that_tell_it_apart(column, words):
    rng = np.random.default_rng(0)
    x, y = rng.normal(20.0 * (np.arange(N) >= 300), size=(2, N))
    assert words in crrt(x, y, pd.DataFrame({"when": column}), rng=0).adjusted_for


def test_a_formula_with_a_few_exceptions_almost_determines_x():
    z, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    with pytest.warns(UserWarning, match="z almost determines s5"):
        crrt(z.pop("s5"), y, z, rng=0)


def test_rare_and_skewed_costs_are_not_taken_to_be_determined():
    rng = np.random.default_rng(0)
    costs = rng.lognormal(0, 3, N) * (rng.random(N) < 0.2)
    other, z = rng.normal(size=N), rng.normal(size=(N, 3))
    notes = crrt(costs, other, z, rng=0).notes + crrt(other, costs, z, rng=0).notes
    assert not any("determines" in note for note in notes)


def test_a_spread_along_a_sum_of_many_columns_is_found():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(1000, 6))
    x, y = rng.normal(0, 1 + np.abs(z.sum(axis=1)), (2, 1000))
    assert "a spread that follows a curve in a blend" in "; ".join(
        crrt(x, y, z, rng=0).adjusted_for
    )
