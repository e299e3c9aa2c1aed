"""People who enter at different ages, and each have a trend that x and y share."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore:z acts on", "ignore:The evidence fades")
SLOPES = "a slope in age for each value of person"


def cohort(seed, people=100, waves=5, levels=2.0, step=1.0):
    rng, (person, wave) = np.random.default_rng(seed), np.divmod(np.arange(people * waves), waves)
    level, slope = rng.normal(size=(2, people))[:, person]
    x, y = rng.normal(levels * level + slope * (wave - wave.mean()), 0.5, (2, len(wave)))
    age = rng.integers(20, 65, people)[person] + step * wave
    return x, y, pd.DataFrame({"person": person, "age": age})


def own_lines_slope(x, y, people):
    """Of y on x, with a line in the wave for each person."""
    x, y = (each.reshape(people, -1).T for each in (x, y))
    lines = np.vander(np.arange(len(x)), 2)
    x, y = (each - lines @ np.linalg.lstsq(lines, each)[0] for each in (x, y))
    return stats.linregress(x.ravel(), y.ravel()).slope


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    "shape",
    [
        {"people": 100},
        {"people": 200, "waves": 12},
        {"people": 100, "levels": 0},
        {"people": 500, "waves": 4, "step": 0.02},
    ],
    ids=str,
)
def test_the_slope_is_that_of_a_model_with_a_line_for_each_person(shape, is_named):
    for seed in range(3):
        x, y, z = cohort(seed, **shape)
        result = crrt(x, y, z, clusters=z["person"] if is_named else None, rng=seed)
        assert SLOPES in result.adjusted_for
        low, high = result.confidence_interval(0.99)
        assert -0.5 < low < own_lines_slope(x, y, shape["people"]) < high < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_trends_that_a_curve_in_age_imitates_are_named(seed):
    x, y, z = cohort(seed, people=60, waves=12)
    result = crrt(x, y, z.astype({"person": "category"}), clusters=z["person"], rng=0)
    assert "its own slope in age" in " ".join(result.notes)


def test_slopes_for_which_the_rows_are_too_few_are_noted():
    x, y, z = cohort(0, people=300, waves=3, levels=5)
    with pytest.warns(UserWarning, match="with age within each value of person"):
        crrt(x, y, z, rng=0)
