"""Tables whose rows come in very many small groups, which only a number in z marks out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.households import likeness
from crrt_core.regression.adjusting.variables import Rows, Sorted, variables_of

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
LEVELS = "a level for each value of income"


def survey(rng, n=1500, homes=700, level=1.0, spread=0.0):
    home = rng.integers(homes, size=n)
    income, habit = rng.lognormal(size=homes)[home], rng.normal(size=homes)[home]
    z = pd.DataFrame({"income": income, "age": rng.uniform(20, 70, n), "height": rng.random(n)})
    x, y = z["age"].to_numpy() / 50 + level * habit + rng.normal(0, np.exp(spread * habit), (2, n))
    return x, y, z


@pytest.mark.parametrize(
    ("shared", "recode"),
    [({}, np.asarray), ({}, np.sign), ({"level": 0, "spread": 0.7}, np.asarray)],
    ids=["level", "level, binary x", "spread"],
)
def test_what_a_household_shares_is_no_effect(shared, recode):
    rng = np.random.default_rng(0)
    tables = (survey(rng, **shared) for _ in range(30))
    found = [crrt(recode(x), y, z, n_resamples=19, rng=rng) for x, y, z in tables]
    assert all(LEVELS in each.adjusted_for for each in found)
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 30, 0.08)


def test_the_offset_adds_no_bias_to_what_the_levels_leave():
    rng, scores = np.random.default_rng(0), []
    for _ in range(40):
        x, y, z = survey(rng, homes=1000)
        shapes = (2 * np.sin(z["age"] / 4) + 4 * (z["height"] > 0.5)).to_numpy()
        targets = [Target(x + shapes, True, is_of_x=True), Target(y + shapes, True)]
        adjustment = Adjustment(Fit(z.to_numpy(), (), targets, absorb=True))
        assert adjustment.offset
        adjusted = adjustment.adjusted()
        products = adjustment.remainder.clipped[0] * adjusted.residuals[0]
        scores.append(products.sum() / np.sqrt(np.sum(products**2 / adjusted.span.kept)))
    assert abs(np.mean(scores)) < stats.norm.isf(1e-3) / np.sqrt(40)


def test_the_slope_is_that_of_a_model_with_fixed_effects():
    x, y, z = survey(np.random.default_rng(0))
    table = z.assign(x=x, y=y + 0.3 * x)
    within = (table - table.groupby("income").transform("mean")).drop(columns="income")
    slope = np.linalg.lstsq(within[["x", "age", "height"]], within["y"])[0][0]
    result = crrt(x, table["y"], z, rng=0)
    assert result.pvalue <= 0.01
    assert result.effect == pytest.approx(slope, abs=0.02)  # about half a standard error


def test_households_that_share_nothing_keep_their_rows():
    rng = np.random.default_rng(0)
    found = [crrt(*survey(rng, level=0), n_resamples=19, rng=rng) for _ in range(20)]
    assert sum(LEVELS in each.adjusted_for for each in found) <= stats.binom.isf(1e-3, 20, 0.02)


def test_an_x_that_is_the_same_throughout_a_household_is_sent_to_clusters():
    x, y, z = survey(np.random.default_rng(0))
    x = pd.Series(x).groupby(z["income"]).transform("first") > 1
    with pytest.warns(UserWarning, match="Rows that agree on income have the same x or"):
        assert crrt(x, y, z, rng=0).pvalue > 0.05


def sparse_survey(rng, level):
    """Most households give one row, and each has a region, which shows that they are households."""
    x, y, z = survey(rng, n=500, homes=900, level=level)
    regions = pd.Series(rng.integers(8, size=len(z))).groupby(z["income"]).transform("first")
    return x, y, z.assign(region=regions)


def test_households_too_faint_for_levels_are_offset():
    rng = np.random.default_rng(0)
    found = [crrt(*sparse_survey(rng, 0.35), n_resamples=19, rng=rng) for _ in range(60)]
    assert all(any("income" in words for words in each.adjusted_for) for each in found)
    # x and y share a tenth of their variance, which unremoved is a z score of 2.4.
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 60, 0.15)


def numbered(rng, n, homes, level):
    home, age = rng.integers(homes, size=n), rng.uniform(20, 70, n)
    x, y = age / 50 + level * rng.normal(size=homes)[home] + rng.normal(size=(2, n))
    return x, y, pd.DataFrame({"home": home, "age": age})


@pytest.mark.parametrize(
    ("homes", "level"),
    [(480, 1.5), (1100, 0.8)],
    ids=["more levels than there is room for", "mostly alone, and much alike"],
)
def test_households_of_one_or_two_rows_that_share_much_are_no_effect(homes, level):
    rng = np.random.default_rng(0)
    found = [crrt(*numbered(rng, 500, homes, level), n_resamples=19, rng=rng) for _ in range(30)]
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 30, 0.08)


def test_households_that_pass_for_a_fine_curve_get_levels():
    rng, fine = np.random.default_rng(0), []
    for _ in range(40):
        x, y, z = numbered(rng, 200, 300, 1.5)
        fit = Fit(z.to_numpy(), (), [Target(x, True, is_of_x=True), Target(y, True)], absorb=True)
        if any("curve" in b.shape.words and len(b.mixing) > 40 for b in fit.basis.blocks):
            fine.append(Adjustment(fit).remainder.span.project(np.eye(300)[z["home"]].T))
    assert fine
    np.testing.assert_allclose(fine, 0, atol=1e-3)


def test_an_ordinary_curve_in_few_rows_is_not_taken_for_groups():
    rng = np.random.default_rng(0)
    for _ in range(10):
        z = pd.DataFrame({"age": rng.integers(20, 80, 60)})
        x, y = 2 * np.sin(z["age"].to_numpy() / 8) + rng.normal(size=(2, 60))
        found = crrt(x, y, z, n_resamples=19, rng=rng).adjusted_for
        assert "a level for each value of age" not in found


def test_levels_for_another_column_leave_sparse_households_their_offset():
    rng, errors = np.random.default_rng(0), 0
    for _ in range(15):
        (x, y, z), town = numbered(rng, 2000, 5000, 0.8), rng.integers(450, size=2000)
        x, y = np.array([x, y]) + rng.normal(0, 0.6, 450)[town]
        result = crrt(x, y, z.assign(town=town), n_resamples=19, rng=rng)
        assert "a level for each value of town" in result.adjusted_for
        errors += result.pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 15, 0.08)


def test_an_effect_passes_through_households_that_share_much():
    rng = np.random.default_rng(0)
    tables = (numbered(rng, 500, 1100, 0.8) for _ in range(20))
    effects = [crrt(x, y + 0.3 * x, z, n_resamples=19, rng=rng).effect for x, y, z in tables]
    assert stats.ttest_1samp(effects, 0.3).pvalue > 1e-3


def test_the_offset_among_households_lets_an_effect_through():
    rng, effects = np.random.default_rng(0), []
    for _ in range(20):
        x, y, z = sparse_survey(rng, 0)
        result = crrt(x, y + 0.3 * x, z, n_resamples=19, rng=rng)
        assert "what rows that agree on income may share" in result.adjusted_for
        effects.append(result.effect)
    assert stats.ttest_1samp(effects, 0.3).pvalue > 1e-3


def test_ties_from_rounding_are_not_taken_for_households():
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        z = pd.DataFrame({"weight": rng.normal(80, 15, 500).round(1), "sex": rng.random(500) < 0.5})
        z["is_heavy"] = z["weight"] > 90
        found += crrt(*rng.normal(size=(2, 500)), z, n_resamples=19, rng=rng).adjusted_for
    assert sum("may share" in words for words in found) <= stats.binom.isf(1e-3, 40, 0.1)


def test_a_column_computed_from_others_neither_passes_for_households_nor_hides_them():
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        x, y, z = sparse_survey(rng, 0)
        z["height"], z["weight"] = rng.normal([170, 75], [6, 8], (len(z), 2)).round().T
        z["body_mass"] = z["weight"] / z["height"] ** 2
        found += crrt(x, y, z, n_resamples=19, rng=rng).adjusted_for
    assert found.count("what rows that agree on income may share") >= stats.binom.ppf(1e-3, 20, 0.9)


@pytest.mark.slow
def test_the_level_holds_where_ties_are_taken_for_households_by_chance():
    rng, errors = np.random.default_rng(0), []
    while len(errors) < 100:
        (x, y), z = rng.normal(size=(2, 500)), rng.normal(size=(500, 8)).round(2)
        # Few tables are, so the test is spared those whose ties are nowhere near alike enough.
        residuals = np.array([x, y]) - np.mean([x, y], axis=1, keepdims=True)
        columns = (Sorted(each, Rows(z)) for each in variables_of((), z))
        if max(likeness(column, residuals) for column in columns) > 1.9:
            result = crrt(x, y, z, n_resamples=19, rng=rng)
            errors += [result.pvalue <= 0.05] * ("may share" in " ".join(result.adjusted_for))
    assert sum(errors) <= stats.binom.isf(1e-3, 100, 0.05)


def test_one_x_for_each_sparse_household_is_sent_to_clusters_but_a_rare_x_is_not():
    x, y, z = sparse_survey(np.random.default_rng(0), 0)
    with pytest.warns(UserWarning, match="may be far too small"):
        crrt(pd.Series(x).groupby(z["income"]).transform("first"), y, z, rng=0)
    rare = (x > 2) & ~z["income"].duplicated(keep=False)
    assert not any("clusters" in note for note in crrt(rare, y, z, rng=0).notes)


@pytest.mark.filterwarnings("ignore:Rows that agree on income")
def test_one_x_for_each_sparse_household_is_offset_too():
    rng, errors = np.random.default_rng(0), 0
    for _ in range(20):
        x, y, z = sparse_survey(rng, 1)
        x = pd.Series(x).groupby(z["income"]).transform("first")
        errors += crrt(x, y, z, n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 20, 0.15)
