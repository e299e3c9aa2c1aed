"""Rows that depend on each other, and several columns of x."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import cprt, crrt, dcrt


def schools(seed, kind="level", count=30, effect=0.0):
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(count), np.ceil(rng.lognormal(2.2, 0.8, count)).astype(int))
    wealth, policy, climate = rng.normal(size=(3, count))[:, school]
    age, whim, noise = rng.normal(size=(3, len(school)))
    bend = 2 * np.abs(age) * (kind == "bent")
    x = {"level": wealth + policy, "binary": wealth / 2 + policy > 0.3}.get(
        kind, wealth + policy + bend + whim
    )
    y = effect * x + wealth + age + bend + climate + noise
    return {"x": x, "y": y, "z": np.column_stack([wealth, age]), "clusters": school}


def at_most(rate, trials):
    return stats.binom(trials, rate).ppf(0.999)


@pytest.mark.filterwarnings("ignore:Too few of the clusters", "ignore:z acts on")
@pytest.mark.parametrize(
    ("kind", "trials"),
    [
        ("level", 100),
        *(pytest.param(k, 100, marks=pytest.mark.slow) for k in ("binary", "bent")),
        *(pytest.param(k, 1000, marks=pytest.mark.long) for k in ("level", "binary", "bent")),
    ],
)
def test_the_level_holds_with_thirty_unequal_clusters(kind, trials):
    pvalues = np.array([crrt(**schools(k, kind), rng=trials + k).pvalue for k in range(trials)])
    assert np.sum(pvalues <= 0.05) <= at_most(0.05, trials)


@pytest.mark.parametrize("kind", ["level", "binary", "bent"])
def test_an_effect_is_found_and_measured(kind):
    result = crrt(**schools(0, kind, count=60, effect=2), rng=0)
    low, high = result.confidence_interval(0.99)
    assert (result.pvalue, result.notes) == (0.005, ())
    assert 0 < low < 2 < high


def test_too_few_clusters_are_noted():
    with pytest.warns(UserWarning, match="only 12 clusters"):
        crrt(**schools(0, count=12), rng=0)
    data = schools(0)
    with pytest.warns(UserWarning, match="Too few of the clusters"):
        crrt(**data | {"x": data["clusters"] < 3}, rng=0)


def test_categories_and_several_columns_in_clusters():
    tables = [schools(seed, count=60, effect=2) for seed in range(10)]
    for recode in (lambda x: pd.qcut(x, 3, list("abc")).astype(str), lambda x: np.c_[x > 9, x]):
        results = [crrt(**data | {"x": recode(data["x"])}, rng=0) for data in tables]
        assert all(each.effect is None for each in results)
        assert sum(each.pvalue <= 0.05 for each in results) > at_most(0.05, len(tables))


def test_blocks_without_randomization_are_a_category_of_z():
    data = schools(2, "bent")
    x, y, site = data["x"], data["y"], data["clusters"] % 7
    z = pd.DataFrame(data["z"], columns=["wealth", "age"])
    found = crrt(x, y, z.assign(site=site), blocks=site, rng=0)
    expected = crrt(x, y, z.assign(site=pd.Categorical(site, pd.unique(site))), rng=0)
    assert (found.statistic, found.effect) == (expected.statistic, expected.effect)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (crrt, {"x_given_z": stats.norm()}, "draws each row on its own"),
        (crrt, {"statistic": "lasso"}, "statistic of their own"),
        (cprt, {}, "statistic of their own"),
        (crrt, {"blocks": schools(0)["clusters"]}, "z determines x"),
        (crrt, {"clusters": 0 * schools(0)["clusters"]}, "clusters is constant"),
    ],
)
def test_what_clusters_cannot_do_is_refused(test, options, message):
    with pytest.raises(ValueError, match=message):
        test(**schools(0) | options)


def doses(seed, effect=0.0):
    """The two columns are so alike that neither adds anything to the other."""
    rng = np.random.default_rng(seed)
    z, (shared, apart, noise) = rng.normal(size=(150, 2)), rng.normal(size=(3, 150))
    x = pd.DataFrame({"dose": z[:, 0] + shared, "duration": z[:, 0] + shared + apart / 10})
    return x, effect * shared + z[:, 0] + noise, z


@pytest.mark.parametrize("options", [{}, {"statistic": "ols"}, {"statistic": "lasso"}])
def test_columns_that_hide_each_other_are_found_together(options):
    x, y, z = doses(0, effect=0.6)
    result = crrt(x, y, z, rng=0, **options)
    assert (result.x_name, result.n, result.effect) == ("dose, duration", 150, None)
    assert result.pvalue <= 0.01 < crrt(x["dose"], y, np.c_[z, x["duration"]], rng=0).pvalue


def test_the_units_of_a_column_and_a_redundant_one_do_not_matter():
    x, y, z = doses(1)
    expected = dcrt(x, y, z, distill="ols", rng=0).statistic
    other = (x * [1e6, 1]).assign(total=x.sum(axis=1))
    assert dcrt(other, y, z, distill="ols", rng=0).statistic == pytest.approx(expected, rel=1e-2)


@pytest.mark.filterwarnings("ignore:z acts on")
@pytest.mark.parametrize("trials", [60, pytest.param(1000, marks=pytest.mark.long)])
def test_the_level_holds_for_several_columns(trials):
    pvalues = np.array([crrt(*doses(k), rng=trials + k).pvalue for k in range(trials)])
    assert np.sum(pvalues <= 0.05) <= at_most(0.05, trials)


@pytest.mark.parametrize("options", [{"x_given_z": stats.norm()}, {"sampler": "permutation"}])
def test_several_columns_take_no_law(options):
    with pytest.raises(ValueError, match="x has 2 columns"):
        crrt(*doses(0), **options)


@pytest.mark.filterwarnings("ignore:z acts on")
@pytest.mark.parametrize("kind", ["trend", "levels", "same name"])
def test_naming_groups_takes_no_confounder_out_of_z(kind):
    def pvalue(seed):
        rng, k = np.random.default_rng(seed), pd.Series(np.repeat(np.arange(40), 10), name="k")
        shared = rng.normal(size=40)[k] if kind == "levels" else k / 10
        x, y = (np.asarray(shared) + rng.normal(size=400) for _ in "xy")
        groups = {"blocks": k > 20} if kind == "same name" else {"clusters": k}
        z = k.astype("category") if kind == "levels" else k
        return crrt(x, y, z.to_frame(), **groups, rng=seed).pvalue

    assert sum(pvalue(seed) <= 0.05 for seed in range(20)) <= at_most(0.05, 20)


def test_a_curve_among_rows_is_found_when_x_belongs_to_the_cluster():
    def pvalue(seed):
        rng, k = np.random.default_rng(seed), np.repeat(np.arange(80), 10)
        z = rng.normal(size=80)[k] + rng.normal(size=800)
        x = (np.bincount(k, z**2) / 10 + rng.normal(size=80))[k]
        return crrt(x, z**2 + rng.normal(size=800), z, clusters=k, rng=seed).pvalue

    assert sum(pvalue(seed) <= 0.05 for seed in range(20)) <= at_most(0.05, 20)


@pytest.mark.filterwarnings("ignore:z acts on")
def test_irregularities_among_rows_add_no_bias_when_x_belongs_to_the_cluster():
    def score(seed):
        rng, k = np.random.default_rng(seed), np.repeat(np.arange(300), 4)
        z = rng.random((1200, 3))
        corners, signs = rng.random((60, 1, 3)), rng.choice([-1, 1], 60)
        shared = stats.zscore(signs @ (np.abs(z - corners) < 0.3).all(axis=2))
        x = rng.normal(np.bincount(k, shared) / 2)[k]
        result = crrt(x, rng.normal(2 * shared), z, clusters=k, rng=seed)
        return result.effect / np.ptp(result.confidence_interval()) * 2 * stats.norm.isf(0.025)

    assert abs(np.mean([score(seed) for seed in range(16)])) < stats.norm.isf(5e-4) / np.sqrt(16)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("count", "is_offset"), [(12, False), (200, True)])
def test_an_offset_is_named_only_if_the_clusters_are_enough_for_it(count, is_offset):
    rng, k = np.random.default_rng(0), np.arange(600) % count
    z = rng.normal(size=(600, 3))
    y = rng.normal(2 * np.sin(2 * z).sum(axis=1))
    result = crrt(rng.normal(size=count)[k], y, z, clusters=k, rng=0)
    assert ("many small irregularities" in result.adjusted_for) == is_offset


@pytest.mark.parametrize("seed", range(3))
def test_a_staggered_start_with_a_level_for_each_cluster(seed):
    rng, (k, t) = np.random.default_rng(seed), np.divmod(np.arange(400), 10)
    x = t >= rng.integers(2, 20, 40)[k]
    z = pd.DataFrame({"t": t, "site": pd.Categorical(k)})
    result = crrt(x, t + x + rng.normal(size=400), z, clusters=k, rng=seed)
    low, high = result.confidence_interval(0.99)
    assert 0 < low < 1 < high < 2


def test_pairs_are_too_small_to_estimate_a_chance_in_each():
    x, y = np.random.default_rng(0).random((2, 120)) < 0.5
    with pytest.warns(UserWarning, match="fewer than 3 rows per group"):
        crrt(x, y, blocks=np.arange(120) // 2, rng=0)
