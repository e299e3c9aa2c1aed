"""x and y may share a pattern over a map that is too rough for any surface."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from scipy.spatial.distance import cdist

from crrt_core import crrt, select
from crrt_core.laws.flexible import fit_together
from crrt_core.regression.adjusting import patches
from crrt_core.regression.adjusting.places import Map
from crrt_core.regression.adjusting.spells import Process, Setting

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNS = 20
CLOSE = "what rows that are close in east and north share"


def soil_on_a_map(rng, reach, n):
    z = pd.DataFrame(rng.random((n, 3)), columns=["age", "east", "north"])
    places = z[["east", "north"]]
    return np.linalg.cholesky(np.exp(-cdist(places, places) / reach)) @ rng.normal(size=n), z


def on_a_map(seed, reach=0.1, n=1000, effect=0.0, kind=""):
    rng = np.random.default_rng(seed)
    soil, z = soil_on_a_map(rng, reach, n)
    if kind == "households":
        homes = rng.integers(n, size=n)
        soil, z = (soil + rng.normal(0, 0.7, n))[homes], z.iloc[homes].reset_index(drop=True)
        z["age"] = rng.random(n)
    if kind == "after other columns":
        z = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("abcde")).join(z)
    if kind == "beside kin":
        homes = rng.integers(n, size=n)
        z = z.assign(income=rng.normal(size=n)[homes], region=homes % 5)
    noise = rng.normal(size=(2, n)) * np.exp((kind == "unequal noise") * (2 * z["age"].values - 1))
    return crrt(soil + noise[0], noise[1] - soil + effect * noise[0], z, n_resamples=19, rng=rng)


@pytest.mark.parametrize("kind", ["", "unequal noise", "households"])
def test_most_of_what_close_rows_share_is_no_effect(kind):
    results = [on_a_map(seed, kind=kind) for seed in range(RUNS)]
    assert sum(each.pvalue <= 0.05 for each in results) <= stats.binom.isf(1e-3, RUNS, 0.15)
    assert sum(CLOSE in each.adjusted_for for each in results) >= stats.binom.ppf(1e-3, RUNS, 0.8)


def test_an_effect_passes_through_and_keeps_its_note():
    results = [on_a_map(seed, effect=0.5) for seed in range(RUNS)]
    noted = sum(each.pvalue <= 0.05 and "east and north" in str(each.notes) for each in results)
    assert noted >= stats.binom.ppf(1e-3, RUNS, 0.9)
    assert stats.ttest_1samp([each.effect for each in results], 0.5).pvalue > 1e-3


def test_the_offset_is_symmetric_and_can_be_pickled():
    rng = np.random.default_rng(0)
    soil, z = soil_on_a_map(rng, 0.05, 600)
    x, y = soil + rng.normal(size=(2, 600))
    adjusted = fit_together(x, y, z.to_numpy(), (), 0)[1]
    assert "what rows that are close in z[:, 1] and z[:, 2] share" in adjusted.found
    matrix = pickle.loads(pickle.dumps(adjusted)).offset(adjusted.span.project(np.eye(600)))
    assert np.abs(matrix - matrix.T).max() < 1e-3


def test_an_x_that_is_all_pattern_is_not_offset():
    rng, offset = np.random.default_rng(0), 0
    for _ in range(8):
        soil, z = soil_on_a_map(rng, 0.1, 800)
        offset += CLOSE in crrt(soil, soil + rng.normal(size=800), z, rng=rng).adjusted_for
    assert offset <= stats.binom.isf(1e-3, 8, 0.05)


def test_spells_along_one_column_outdo_a_map_that_holds_it(monkeypatch):
    def on_map(self, grouped):
        return Process.likeliest(Setting(Map(tuple(self.columns)), self.remainder))

    monkeypatch.setattr(patches.Patches, "process", on_map)
    monkeypatch.setattr(Process, "is_clear", True)  # which the map seldom is
    rng, day, taken = np.random.default_rng(0), np.arange(1000), 0
    for _ in range(10):
        z = pd.DataFrame({"day": day, "prices": day + rng.normal(0, 40, 1000)})
        x, y = signal.lfilter([0.7], [1, -0.7], rng.normal(size=1000)) + rng.normal(size=(2, 1000))
        taken += "day and prices share" in str(crrt(x, y, z, rng=rng).adjusted_for)
    assert taken <= stats.binom.isf(1e-3, 10, 0.1)


def test_two_numbers_of_a_household_are_not_taken_for_a_map():
    rng, taken = np.random.default_rng(0), 0
    for _ in range(RUNS):
        level, *z = rng.normal(size=(3, 1200))[:, rng.integers(1200, size=600)]
        x, y = 0.8 * level + rng.normal(size=(2, 600))
        taken += "close in" in str(crrt(x, y, np.transpose(z), rng=rng).adjusted_for)
    assert taken <= stats.binom.isf(1e-3, RUNS, 0.1)


@pytest.mark.parametrize("kind", ["", "after other columns", "beside kin"])
def test_a_pattern_too_fine_to_offset_is_seldom_silent(kind):
    results = [on_a_map(seed, reach=0.02, n=500, kind=kind) for seed in range(RUNS)]
    notes = [str(each.notes) for each in results if each.pvalue <= 0.05]
    silent = sum(not ("east" in note and "north" in note) for note in notes)
    assert silent <= stats.binom.ppf(0.999, RUNS, 0.1)


@pytest.mark.parametrize("is_binary", [False, True])
def test_an_effect_alone_makes_no_rows_alike(is_binary):
    rng, noted = np.random.default_rng(0), 0
    for _ in range(2 * RUNS):
        z = rng.normal(size=(400, 6))
        x = z[:, 0] + rng.normal(size=400)
        y = x + z[:, 1] + rng.normal(size=400)
        noted += "too fine" in str(crrt(x, y > 0 if is_binary else y, z, rng=rng).notes)
    assert noted <= stats.binom.ppf(0.999, 2 * RUNS, 0.02)


def test_the_columns_of_a_selection_share_the_chance_of_a_false_alarm(monkeypatch):
    monkeypatch.setattr(patches, "_BY_CHANCE", 0.2)  # so that a few runs can tell
    rng, noted = np.random.default_rng(0), 0
    for _ in range(RUNS):
        X = rng.normal(size=(300, 10))
        noted += "too fine" in str(select(X, X.sum(axis=1) + rng.normal(size=300), rng=rng).notes)
    assert noted <= stats.binom.ppf(0.999, RUNS, 0.2)


def test_a_map_is_named_where_spells_have_taken_the_one_offset():
    rng, named = np.random.default_rng(1), 0
    for _ in range(RUNS):
        soil, z = soil_on_a_map(rng, 0.05, 600)
        weather = signal.lfilter([0.6], [1, -0.8], rng.normal(size=600))
        x, noise = soil + weather + rng.normal(size=(2, 600))
        result = crrt(x, x + noise, z.assign(day=np.arange(600)), n_resamples=19, rng=rng)
        has_spells = "close in day" in str(result.adjusted_for)
        named += has_spells and "east and north are alike in x" in str(result.notes)
    assert named >= stats.binom.ppf(1e-3, RUNS, 0.5)
