"""A rough pattern over a map biases the default, so a small p-value must come with a note."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from crrt_core import crrt, select
from crrt_core.regression.adjusting import patches

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNS = 20


def on_a_map(seed, reach, n=500):
    rng = np.random.default_rng(seed)
    z = pd.DataFrame(rng.random((n, 3)), columns=["age", "east", "north"])
    places = z[["east", "north"]]
    soil = np.linalg.cholesky(np.exp(-cdist(places, places) / reach)) @ rng.normal(size=n)
    return crrt(soil + rng.normal(size=n), rng.normal(size=n) - soil, z, rng=seed)


@pytest.mark.parametrize("reach", [0.02, 0.15], ids=["too fine for a surface", "a fine surface"])
def test_false_findings_are_seldom_silent(reach):
    results = [on_a_map(seed, reach) for seed in range(RUNS)]
    silent = sum(each.pvalue <= 0.05 and not each.notes for each in results)
    assert silent <= stats.binom.ppf(0.999, RUNS, 0.1)
    notes = [note for each in results for note in each.notes if "too fine" in note]
    assert sum("east" in note and "north" in note for note in notes) > RUNS / 2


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
