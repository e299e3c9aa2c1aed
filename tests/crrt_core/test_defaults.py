"""`crrt(x, y, z)` with no options: its level when z acts nonlinearly, and what it finds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import scale

from crrt_core import crrt, dcrt, fit_x_given_z, select

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")

KINDS = {
    "continuous": lambda rng, m: m + rng.normal(size=len(m)),
    "skewed": lambda rng, m: np.exp(m / 2 + rng.normal(size=len(m)) / 2),
    "count": lambda rng, m: rng.poisson(np.exp(m / 2)),
    "binary": lambda rng, m: rng.random(len(m)) < expit(m),
    "categorical": lambda rng, m: np.array(list("bac"))[
        np.digitize(m + rng.logistic(size=len(m)), [-1, 1])
    ],
}


def pvalues(kind, effect, count, linear=False):
    rng = np.random.default_rng(0)
    for _ in range(count):
        z = rng.normal(size=(200, 4))
        shared = z[:, 0] + np.abs(z[:, 1]) + z[:, 0] * z[:, 2] / 2 - 0.8
        x = KINDS[kind](rng, shared)
        y = shared + effect * (x == "a" if kind == "categorical" else x) + rng.normal(size=200)
        law = fit_x_given_z(x, z, model="ols") if linear else None
        yield crrt(
            x, y, z, x_given_z=law, statistic="ols" if linear else "auto", n_resamples=19, rng=rng
        ).pvalue


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_level_and_power_for_each_kind_of_x(kind):
    assert sum(p <= 0.05 for p in pvalues(kind, 0, 150)) <= stats.binom.isf(1e-3, 150, 0.05)
    assert sum(p <= 0.05 for p in pvalues(kind, 1, 10)) >= 8


def test_linear_fits_fail_that_same_check():
    assert sum(p <= 0.05 for p in pvalues("continuous", 0, 150, True)) > stats.binom.isf(
        1e-3, 150, 0.05
    )


@pytest.mark.filterwarnings("ignore:z almost determines")
@pytest.mark.parametrize(
    "rounds", [pytest.param(4, marks=pytest.mark.slow), pytest.param(15, marks=pytest.mark.long)]
)
def test_level_on_real_covariates(rounds):
    rng, table, errors = np.random.default_rng(0), scale(load_diabetes().data), 0
    for column in list(range(10)) * rounds:
        z = np.delete(table, column, axis=1)
        a, b, c = rng.permutation(z.T)[:3]
        y = a + b + c + a**2 + b * c + rng.normal(size=len(z))
        errors += crrt(table[:, column], y, z, n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 10 * rounds, 0.05)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("main effect", lambda x, z, noise: 0.4 * x + noise),
        (
            "interaction with many columns of z",
            lambda x, z, noise: 0.15 * x * z.sum(axis=1) + noise,
        ),
        ("interaction with one column of z", lambda x, z, noise: 0.4 * x * z[:, 7] + noise),
        ("curvature", lambda x, z, noise: 0.4 * x**2 + noise),
        ("threshold", lambda x, z, noise: 2.0 * (x > 0) + noise),
        ("a wavy curve", lambda x, z, noise: 0.6 * np.sin(3 * x) + noise),
        ("effect on the spread", lambda x, z, noise: noise * np.exp(x / 2)),
    ],
)
def test_it_finds_and_names_each_kind_of_dependence(kind, part, known):
    rng = np.random.default_rng(1)
    z, (x, noise) = rng.normal(size=(600, 20)), rng.normal(size=(2, 600))
    result = crrt(
        x, z[:, 0] + part(x, z, noise), z, x_given_z=stats.norm() if known else None, rng=0
    )
    assert (result.pvalue, result.dependence) == (0.005, kind)


@pytest.mark.filterwarnings("ignore:z ")
@pytest.mark.parametrize("shape", [(3, 0), (3, 5), (8, 1), (30, 200), (100, 40)])
def test_small_and_wide_tables(shape):
    rng = np.random.default_rng(2)
    (x, y), z = rng.normal(size=(2, shape[0])), rng.normal(size=shape)
    assert np.isfinite(crrt(x, y, z, rng=0).statistic)
    assert crrt(x, np.ones(len(x)), z, rng=0).pvalue == 1


def dense(rng):
    z = rng.normal(size=(120, 60))
    return *(z.sum(axis=1) / 60**0.5 + rng.normal(size=(2, 120))), z


def matched_pairs(rng):
    pair = np.arange(120) // 2
    return *(rng.normal(size=60)[pair] + rng.normal(size=(2, 120))), [f"pair {k}" for k in pair]


def rare_events(rng):
    return rng.poisson(0.1, 200), rng.random(200) < 0.1, rng.normal(size=(200, 3))


@pytest.mark.parametrize(("draw", "count"), [(dense, 80), (matched_pairs, 80), (rare_events, 300)])
@pytest.mark.slow
def test_level_on_hard_designs(draw, count):
    rng = np.random.default_rng(0)
    errors = sum(crrt(*draw(rng), n_resamples=19, rng=rng).pvalue <= 0.05 for _ in range(count))
    assert errors <= stats.binom.isf(1e-3, count, 0.05)


def test_a_small_pvalue_from_too_few_rows_for_a_search_has_a_note():
    rng = np.random.default_rng(0)
    z, x = rng.normal(size=(2, 30))
    y = 2 * x + rng.normal(size=30)
    with pytest.warns(UserWarning, match="too few rows or clusters to search z"):
        crrt(x[1:], y[1:], z[1:], rng=0)
    assert not crrt(x, y, z, rng=0).notes
    assert not crrt(x[1:], y[1:], None, rng=0).notes
    assert not crrt(x[1:], y[1:], z[1:], x_given_z=stats.norm(), rng=0).notes


def test_it_warns_where_it_cannot_hold_the_level():
    rng = np.random.default_rng(0)
    (x, y), z = rng.normal(size=(2, 200)), rng.normal(size=(200, 190))
    with pytest.warns(UserWarning, match="190 columns"):
        crrt(x, y, z, rng=0)
    with pytest.warns(UserWarning, match="z almost determines x"):
        crrt(z[:, 0] > 0.3, y, z[:, :3], rng=0)


@pytest.mark.parametrize(("wild", "known"), [("x", False), ("y", False), ("y", True)])
def test_one_wild_value_hides_no_effect(wild, known):
    rng = np.random.default_rng(0)
    z, (x, noise) = rng.normal(size=(200, 3)), rng.normal(size=(2, 200))
    y = 0.5 * x + z[:, 0] + noise
    {"x": x, "y": y}[wild][7] = 9999
    law = stats.norm() if known else None
    assert crrt(x, y, z, x_given_z=law, rng=0).pvalue <= 0.01


def test_a_rare_exposure_and_a_rare_illness():
    x, y = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [6, 14, 20, 960], axis=1)
    assert stats.fisher_exact([[6, 14], [20, 960]]).pvalue < 1e-5
    assert crrt(x, y, np.random.default_rng(0).normal(size=(1000, 2)), rng=0).pvalue == 0.005


@pytest.mark.slow
def test_the_dcrt_holds_its_level_with_half_as_many_columns_as_rows():
    rng, errors = np.random.default_rng(0), 0
    for _ in range(150):
        z = rng.normal(size=(100, 50))
        x, y = z[:, 0] + rng.normal(size=(2, 100))
        errors += dcrt(x, y, z, n_resamples=19, rng=rng).pvalue <= 0.05
    assert errors <= stats.binom.isf(1e-3, 150, 0.05)


@pytest.mark.parametrize(
    ("odd", "noted"),
    [
        (lambda a, b: b, False),
        (lambda a, b: np.exp(b), True),
        (lambda a, b: b > 1, True),
        (lambda a, b: np.abs(a) + b, True),
        (lambda a, b: np.sin(2 * a) + b, True),
    ],
)
@pytest.mark.filterwarnings("ignore:Knockoffs assume")
def test_knockoffs_note_columns_that_are_not_normal(odd, noted):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(600, 12)) + rng.normal(size=(600, 1)) / 2
    columns[:, 1] = odd(columns[:, 0], columns[:, 1])
    notes = select(columns, rng.normal(size=600), method="knockoffs", fdr=0.2, rng=0).notes
    assert any("far from it" in note for note in notes) == noted


@pytest.mark.filterwarnings("ignore:Knockoffs assume")
def test_z_does_not_hide_from_knockoffs_that_columns_are_binary():
    rng = np.random.default_rng(0)
    X, (y, z) = rng.integers(2, size=(300, 12)), rng.normal(size=(2, 300))
    (note,) = select(X, y, z=z, method="knockoffs", fdr=0.2, rng=0).notes
    assert "12 of its columns are far from it" in note


def test_knockoffs_notice_a_cycle_that_leaves_each_column_near_normal():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 10))
    X[:, 0] += np.sin(9 * X[:, 1])
    y = X[:, 2:].sum(axis=1) + 2 * np.sin(9 * X[:, 1]) + rng.normal(size=500)
    with pytest.warns(UserWarning, match=r"Knockoffs assume .* such as X\[:, 0\]"):
        select(X, y, fdr=0.2, method="knockoffs", rng=0)


@pytest.mark.parametrize(
    "mean",
    [
        lambda z: np.log(z["income"]),
        lambda z: z["age"] * z["site"].map({"a": 1, "b": -1, "c": 0.5, "d": -0.5}),
    ],
    ids=["a logarithm", "a slope for each site"],
)
def test_knockoffs_notice_a_column_that_is_not_linear_in_z(mean):
    rng = np.random.default_rng(0)
    z = pd.DataFrame({"income": rng.lognormal(size=500), "age": rng.normal(size=500)})
    z["site"] = rng.choice(list("abcd"), 500)
    X = rng.normal(size=(500, 7))
    X[:, 0] += mean(z)
    y = X[:, 1:].sum(axis=1) + 2 * mean(z) + rng.normal(size=500)
    with pytest.warns(UserWarning, match=r"Knockoffs assume .* such as X\[:, 0\]"):
        select(X, y, z=z, fdr=0.2, method="knockoffs", rng=0)


def test_knockoffs_may_share_their_seed_with_the_data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 10))
    y = X.sum(axis=1) + rng.normal(size=500)
    assert len(select(X, y, fdr=0.2, method="knockoffs", rng=0).selected) == 10


@pytest.mark.parametrize("law", [stats.cauchy(), stats.halfcauchy(), stats.pareto(1.5)])
def test_a_law_with_no_variance_has_power_and_keeps_its_level(law):
    def rejections(effect, count):
        rng = np.random.default_rng(0)
        tables = (
            (law.rvs(100, random_state=rng), *rng.normal(size=(2, 100))) for _ in range(count)
        )
        return sum(
            crrt(x, effect * x + z + noise, z, x_given_z=law, rng=rng).pvalue <= 0.05
            for x, z, noise in tables
        )

    assert rejections(1, 10) >= 8
    assert rejections(0, 60) <= stats.binom.isf(1e-3, 60, 0.05)


@pytest.mark.parametrize(
    ("law", "sites"), [(stats.randint(0, 3), 1), (stats.bernoulli(0.5), 60), (stats.lognorm(1), 1)]
)
def test_a_straight_line_is_called_a_main_effect(law, sites):
    rng, named = np.random.default_rng(0), 0
    for _ in range(10):
        x, site = law.rvs(300, random_state=rng), pd.Categorical(rng.integers(sites, size=300))
        z = pd.DataFrame({"age": rng.normal(size=300), "site": site})
        named += crrt(x, rng.normal(x), z, rng=rng).dependence == "main effect"
    assert named >= 10 - stats.binom.isf(1e-3, 10, 0.05)
