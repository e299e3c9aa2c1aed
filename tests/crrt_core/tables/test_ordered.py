"""An ordered category is its ranks as x and as y, and its ranks and its indicators in z."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

from crrt_core import crrt, fit_x_given_z, select
from crrt_core.tables.sample import read_sample

_rng = np.random.default_rng(0)
WORDS = ["none", "mild", "moderate", "severe"]
Z, NOISE = _rng.normal(size=(2, 120))
RANKS = np.digitize(Z + _rng.normal(size=120), [-1, 0, 1])
PAIN = pd.Series(pd.Categorical.from_codes(RANKS, WORDS, ordered=True))
OTHER = RANKS + Z + NOISE
KINDS = {
    "pandas": PAIN,
    "arrow": pa.array(PAIN),
    "arrow in pandas": pd.Series(pd.arrays.ArrowExtensionArray(pa.array(PAIN))),
    "polars": pl.Series(PAIN.tolist(), dtype=pl.Enum(WORDS)),
    "polars frame": pl.DataFrame({"pain": pl.Series(PAIN.tolist(), dtype=pl.Enum(WORDS))}),
}


def score(x, y, z=Z, **options):
    return crrt(x, y, z, n_resamples=19, rng=0, **options).statistic


@pytest.mark.parametrize("kind", KINDS)
def test_as_x_and_as_y(kind):
    assert score(KINDS[kind], OTHER) == score(RANKS, OTHER) != score(PAIN.astype(str), OTHER)
    assert score(OTHER, KINDS[kind]) == score(OTHER, RANKS) != score(OTHER, PAIN.astype(str))


@pytest.mark.parametrize("kind", KINDS)
def test_in_z(kind):
    sample = read_sample(NOISE, OTHER, KINDS[kind], "raise")
    assert np.array_equal(sample.z, np.column_stack([np.eye(4)[RANKS], RANKS]))
    parts = [(each.kind, each.places) for each in sample.covariates]
    assert parts == [("category", (0, 1, 2, 3)), ("number", (4,))]


def test_the_order_outlasts_omitted_rows_and_holds_in_select():
    gappy = np.where(np.arange(120) < 5, np.nan, OTHER)
    assert score(PAIN, gappy, nan_policy="omit") == score(RANKS, gappy, nan_policy="omit")
    found = [select(pd.DataFrame({"x": x, "z": Z}), OTHER, rng=0) for x in (PAIN, RANKS)]
    assert found[0].table["statistic"]["x"] == found[1].table["statistic"]["x"]


def test_a_given_law_is_of_the_numbers_and_not_of_their_ranks():
    law, x = stats.binom(3, 0.5, loc=10), pd.Categorical(RANKS + 10, [13, 12, 11, 10], True)
    assert score(x, OTHER, x_given_z=law) == score(RANKS + 10, OTHER, x_given_z=law)


@pytest.mark.parametrize("model", ["auto", "logistic", "ols"])
def test_a_fitted_law_gives_the_chance_of_each_level(model):
    law = fit_x_given_z(PAIN, Z, model=model, rng=0)
    assert law(Z).probabilities.shape == (120, 4)
    for x in (PAIN, PAIN.astype(str)):
        assert crrt(x, OTHER, Z, x_given_z=law, rng=0).pvalue == 0.005


def test_a_law_that_was_fitted_to_an_ordered_z_takes_its_words():
    law = fit_x_given_z(OTHER, PAIN, rng=0)
    assert np.array_equal(law(PAIN.astype(str)).mean(), law(PAIN).mean())


@pytest.mark.parametrize("statistic", ["logistic", "forest", "lasso"])
def test_each_statistic_takes_an_ordered_y(statistic):
    assert crrt(OTHER, PAIN, Z, statistic=statistic, n_resamples=19, rng=0).pvalue == 0.05


def test_text_with_zeros_in_front_is_codes():
    codes = [f"{k % 30:03}" for k in range(120)]
    assert read_sample(NOISE, OTHER, codes, "raise").z.shape == (120, 30)
