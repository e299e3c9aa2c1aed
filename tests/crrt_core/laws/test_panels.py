"""Clusters that a column of z also marks out, as a panel's firms are."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore:z acts on", "ignore:The evidence fades")
SLOPES = "a slope in year for each value of firm"


def panel(seed, firms=60, years=5, trends=0.0, effect=0.0, dtype="int64"):
    rng, (firm, year) = np.random.default_rng(seed), np.divmod(np.arange(firms * years), years)
    level, slope = rng.normal(size=(2, firms))[:, firm]
    x, y = level + trends * slope * year + rng.normal(size=(2, len(firm)))
    z = pd.DataFrame({"firm": firm, "year": year}).astype({"firm": dtype})
    return {"x": x, "y": y + effect * x, "z": z, "clusters": firm}


def at_most(rate, trials):
    return stats.binom.isf(1e-3, trials, rate)


@pytest.mark.parametrize(("firms", "trends"), [(1300, 0), (500, 0.4)])
def test_very_many_numbered_firms_get_their_levels_and_trends(firms, trends):
    results = [crrt(**panel(seed, firms, 4, trends), rng=seed) for seed in range(8)]
    assert sum(each.pvalue <= 0.05 for each in results) <= at_most(0.05, 8)
    assert all((SLOPES in each.adjusted_for) == bool(trends) for each in results)


def test_the_effect_among_very_many_firms_is_that_within_them():
    data = panel(0, firms=1300, years=2, effect=0.5)
    x, y = (np.diff(data[name].reshape(-1, 2))[:, 0] for name in "xy")
    expected = stats.linregress(x, y)
    assert crrt(**data, rng=0).effect == pytest.approx(expected.slope, abs=expected.stderr)


@pytest.mark.parametrize(
    "shape", [{"trends": 0.5, "dtype": "category"}, {"trends": 0.2, "firms": 1000, "years": 4}]
)
def test_trends_that_are_left_in_are_named_if_they_explain_the_evidence(shape):
    results = [crrt(**panel(seed, **shape), rng=seed) for seed in range(20)]
    notes = [" ".join(each.notes) for each in results if each.pvalue <= 0.05]
    assert len(notes) > 10
    assert sum("its own slope in year" not in each for each in notes) <= at_most(0.05, 20)


def test_a_modest_effect_is_seldom_put_down_to_trends():
    results = [crrt(**panel(seed, effect=0.15, dtype="category"), rng=seed) for seed in range(60)]
    assert sum(bool(each.notes) for each in results) <= at_most(0.05, 60)


def test_numbered_firms_get_levels_however_few_come_twice():
    data = panel(0, firms=200, years=2)
    rows = (data["z"]["year"] == 0) | (data["z"]["firm"] % 5 == 0)
    data = {name: each[rows.to_numpy()] for name, each in data.items()}
    twice = data["clusters"] % 5 == 0
    x, y = (np.diff(data[name][twice].reshape(-1, 2))[:, 0] for name in "xy")
    expected = stats.linregress(x, y)
    result = crrt(**data, rng=0)
    assert "a level for each value of firm" in result.adjusted_for
    assert result.effect == pytest.approx(expected.slope, abs=expected.stderr)


@pytest.mark.parametrize("trends", [0, 0.5])
def test_an_effect_that_shows_beside_the_trends_has_no_note(trends):
    result = crrt(**panel(0, trends=trends, effect=1, dtype="category"), rng=0)
    assert (result.pvalue, result.notes) == (0.005, ())


def test_a_staggered_start_is_found_among_numbered_firms():
    intervals = []
    for seed in range(20):
        data, rng = panel(seed, firms=40, years=10), np.random.default_rng(seed)
        x = data["z"]["year"].to_numpy() >= rng.integers(2, 20, 40)[data["clusters"]]
        result = crrt(**data | {"x": x, "y": data["y"] + 3 * x}, rng=0)
        intervals.append(result.confidence_interval(0.99))
    assert sum(low <= 0 for low, _ in intervals) <= at_most(0.05, 20)
    assert sum(not low < 3 < high for low, high in intervals) <= at_most(0.01, 20)


def wards(seed, effect=0.0):
    """Each ward has one outcome, and a size that tells it from every other ward."""
    rng, ward = np.random.default_rng(seed), np.arange(500) // 5
    size, habit, luck = rng.normal(size=(3, 100))[:, ward]
    age, whim = rng.normal(size=(2, 500))
    x = 2 * np.abs(size) + age**2 + habit + whim
    y = 2 * np.abs(size) + (np.bincount(ward, age**2) / 5)[ward] + effect * habit + luck
    return {"x": x, "y": y, "z": pd.DataFrame({"size": size, "age": age}), "clusters": ward}


def test_an_outcome_that_belongs_to_the_cluster_is_compared_among_clusters():
    errors = sum(crrt(**wards(seed), rng=seed).pvalue <= 0.05 for seed in range(30))
    assert errors <= at_most(0.05, 30)
    low, high = crrt(**wards(0, effect=2), rng=0).confidence_interval(0.99)
    assert 0 < low < 1 < high  # half of the variance that z leaves in x is habit


def test_an_outcome_that_is_a_step_in_z_is_noted():
    data = panel(0)
    data["y"] = 2.5 * (data["z"]["year"] > 2) + data["z"]["firm"]
    with pytest.warns(UserWarning, match="z almost determines y"):
        crrt(**data, rng=0)


def test_an_outcome_that_hardly_varies_within_clusters_keeps_its_effect():
    data = wards(0, effect=2)
    data["y"][0] += 0.01
    assert crrt(**data, rng=0).effect == pytest.approx(crrt(**wards(0, 2), rng=0).effect, abs=0.01)


def test_numbered_labels_that_cannot_have_levels_are_noted():
    data = wards(0)
    with pytest.warns(UserWarning, match="ward names the clusters"):
        crrt(**data | {"z": data["z"].assign(ward=data["clusters"])}, rng=0)


@pytest.mark.parametrize("fixed", "xy")
def test_a_date_that_belongs_to_the_cluster_keeps_its_weekday_and_season(fixed):
    rng, stay = np.random.default_rng(0), np.arange(1000) // 5
    day, luck = rng.integers(1500, size=200)[stay], rng.normal(size=200)[stay]
    shared = 2 * np.sin(2 * np.pi * day / 365.25) + 3 * (day % 7 > 4)
    data = dict(zip("xy", shared + rng.normal(size=(2, 1000)), strict=True))
    z = pd.DataFrame({"admitted": pd.Timestamp("2020-01-06") + pd.to_timedelta(day, "D")})
    result = crrt(**data | {fixed: shared + luck}, z=z, clusters=stay, rng=0)
    for words in ("the weekday of admitted", "the time of year of admitted"):
        assert words in " ".join(result.adjusted_for)
    low, high = result.confidence_interval(0.99)
    assert low < 0 < high


@pytest.mark.parametrize("firms_in_a_cluster", [1, 4])
def test_firms_under_other_numbers_keep_their_levels_if_x_hardly_varies(firms_in_a_cluster):
    rng, z = np.random.default_rng(0), panel(0, firms=200)["z"]
    clusters = z["firm"].to_numpy() // firms_in_a_cluster
    shared = rng.normal(size=200)[clusters]
    x, y = rng.normal(shared, 0.05), rng.normal(shared)
    result = crrt(x, y, z + 1000, clusters=clusters, rng=0)
    assert "a level for each value of firm" in result.adjusted_for


def test_a_number_for_each_row_names_no_groups():
    rng, ward = np.random.default_rng(0), np.arange(480) // 8
    size, habit, luck = rng.normal(size=(3, 60))[:, ward]
    x = rng.normal(size + habit, 0.05)
    y, z = rng.normal(size + luck + x), pd.DataFrame({"size": size, "id": rng.permutation(480)})
    low, high = crrt(x, y, z, clusters=ward, rng=0).confidence_interval(0.99)
    assert 0 < low < 1 < high < 2
