"""Each child may have its own curve in age, or only two visits to show its own slope."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NOTE = "rise and fall with age within each value of child"


def children(rng, visits, slope=0.0, curve=0.0, effect=0.0, spread=0.0, n=480):
    child, age = np.arange(n) // visits, rng.normal(size=n)
    levels, slopes, curves = rng.normal(size=(3, n))[:, child]
    noise = rng.normal(size=(2, n)) * np.exp(spread * age)
    x, y = levels + slope * slopes * age + curve * curves * age**2 + noise
    return x, y + effect * x, pd.DataFrame({"child": pd.Categorical(child), "age": age})


def notes_of_rejections(**kind):
    rng = np.random.default_rng(0)
    found = [crrt(*children(rng, **kind), n_resamples=19, rng=rng) for _ in range(30)]
    return [" ".join(each.notes) for each in found if each.pvalue <= 0.05]


@pytest.mark.parametrize(
    ("kind", "chance"), [({"visits": 8, "curve": 0.7}, 0.8), ({"visits": 2, "slope": 1}, 0.5)]
)
def test_a_false_rejection_names_the_drift(kind, chance):
    notes = notes_of_rejections(**kind)
    assert sum(NOTE in each for each in notes) >= stats.binom.ppf(1e-3, len(notes), chance) > 0


@pytest.mark.parametrize("spread", [0, 0.5])
@pytest.mark.parametrize("visits", [2, 8])
def test_an_effect_is_no_drift_even_where_the_noise_grows_with_age(visits, spread):
    notes = notes_of_rejections(visits=visits, spread=spread, effect=0.5)
    assert len(notes) >= stats.binom.ppf(1e-3, 30, 0.9)
    assert sum(NOTE in each for each in notes) <= stats.binom.isf(1e-3, len(notes), 0.05)


def test_spells_that_the_offset_passes_over_are_a_drift(monkeypatch):
    monkeypatch.setattr("crrt_core.regression.adjusting.roughness.rough_series", lambda *_: None)
    rng, (child, age), named = np.random.default_rng(0), np.divmod(np.arange(2000), 40), 0
    z = pd.DataFrame({"child": pd.Categorical(child), "age": age + rng.random(2000)})
    for _ in range(10):
        shocks = rng.normal(size=2001)  # each lasts two visits, which no line or parabola follows
        x, y = shocks[1:] + shocks[:-1] + rng.normal(size=(2, 2000))
        named += NOTE in " ".join(crrt(x, y, z, n_resamples=19, rng=rng).notes)
    assert named >= stats.binom.ppf(1e-3, 10, 0.95)
