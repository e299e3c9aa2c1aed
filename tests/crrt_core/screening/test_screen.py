"""`screen`: against other software and brute force, under the null, and on awkward input."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, PoissonRegressor

from crrt_core import cli, screen
from crrt_core.regression.additive import Additive
from crrt_core.screening import scoring
from crrt_core.screening.exposures import fit_exposure, shuffle
from crrt_core.screening.outcomes import fit_outcome

XS = {
    "rare": lambda rng, f: rng.random(f.shape) < expit(f - 3.5),
    "binary": lambda rng, f: rng.random(f.shape) < expit(f),
    "genotype": lambda rng, f: rng.binomial(2, expit(f - 2)),
    "mostly zero": lambda rng, f: (
        (rng.random(f.shape) < expit(f - 2)) * rng.gamma(2, np.exp(f / 3))
    ),
    "skewed": lambda rng, f: f + np.exp(f / 2) * rng.exponential(size=f.shape),
}
YS = {
    "counts": lambda rng, f: rng.negative_binomial(1, expit(1 - f)),
    "binary": lambda rng, f: rng.random(f.shape) < expit(f - 1),
    "continuous": lambda rng, f: f + np.exp(f / 2) * rng.exponential(size=f.shape),
}


def null(seed, x_kind="rare", y_kind="counts", n=1500, xs=20, ys=30):
    """Both follow a line in one column of z, and a curve in another."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, 2))
    shared = (0.5 * z[:, :1] + 0.8 * np.cos(1.5 * z[:, 1:])) * np.ones(max(xs, ys))
    return XS[x_kind](rng, shared[:, :xs]), YS[y_kind](rng, shared[:, :ys]), z


def assert_uniform(pvalues, levels):
    for level in levels:
        low, high = stats.binom(len(pvalues), level).interval(1 - 1e-4)
        assert low <= np.sum(pvalues <= level) <= high, level


@pytest.mark.parametrize("y_kind", YS)
@pytest.mark.parametrize("x_kind", XS)
def test_null_pvalues_are_uniform(x_kind, y_kind):
    table = screen(*null(0, x_kind, y_kind)).table
    assert set(table["y_kind"]) == {y_kind}
    assert_uniform(table["pvalue"], (0.002, 0.05, 0.5))


@pytest.mark.parametrize("trouble", ["a skewed z", "a product", "long tails"])
def test_null_pvalues_are_not_too_small_under(trouble):
    rng, ones = np.random.default_rng(11), np.ones(50)
    z = rng.normal(size=(1500, 2))
    shared = (z[:, :1] * z[:, 1:] / 2 if trouble == "a product" else z[:, :1]) * ones
    X, Y = XS["rare"](rng, shared), rng.poisson(np.exp(shared))
    if trouble == "long tails":
        X, Y = np.exp(shared / 2 + 1.5 * rng.normal(size=(2, *shared.shape)))
    pvalues = screen(X, Y, np.exp(z) if trouble == "a skewed z" else z).table["pvalue"]
    for level in (0.001, 0.01, 0.05):
        assert np.sum(pvalues <= level) <= stats.binom.isf(1e-4, len(pvalues), level)


@pytest.mark.slow
def test_a_hundred_thousand_null_pairs_are_uniform_down_to_1e_4():
    X, Y, z = null(1, n=5000, xs=250, ys=400)
    table = screen(sparse.csr_array(X), sparse.csr_array(Y), z).table
    assert_uniform(table["pvalue"], (1e-4, 1e-3, 1e-2))


def test_the_fits_are_scikit_learns():
    rng = np.random.default_rng(2)
    z, rows = rng.integers(2, size=(400, 3)).astype(float), np.ones(400, bool)
    design, counts = Additive(z), rng.poisson(np.exp(z[:, 0] - z[:, 1])).astype(float)
    lines, events = design.terms[1:4].T, np.minimum(counts, 1)
    for link, target, expected in [
        ("log", counts, PoissonRegressor(alpha=1 / 400).fit(lines, counts).predict(lines)),
        ("logit", events, LogisticRegression().fit(lines, events).predict_proba(lines)[:, 1]),
    ]:
        np.testing.assert_allclose(design.predict(design.fit(target, link, rows)), expected, 0.02)


def test_a_pvalue_is_the_share_of_copies_that_reach_the_score():
    rng, (X, Y, z) = np.random.default_rng(3), null(3, "genotype", n=300, xs=1, ys=1)
    x, y, design = X[:, 0] * 1.0, Y[:, 0] + rng.poisson(0.3 * X[:, 0]) * 1.0, Additive(z)
    exposure = fit_exposure(x, design)
    errors, values, chances = exposure.errors_and_law(x, design)
    weights = fit_outcome(y, design, "counts").weights(y, design)[0]
    picks = (rng.random((40_000, 1, 300)) > chances.cumsum(axis=0)[:-1]).sum(axis=1)
    score = np.sqrt(1 - exposure.n_terms / 300) * errors @ weights
    reached = np.sum(values[picks, np.arange(300)] @ weights >= score)
    pvalue = screen(x, y, z, alternative="greater").table["pvalue"][0]
    low, high = stats.binom(40_000, pvalue).interval(1 - 1e-4)
    assert 0 < low <= reached <= high


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from(list(XS)), st.floats(-2, 2))
def test_the_series_gives_what_summing_every_row_does(seed, x_kind, effect):
    X, _, z = null(seed, x_kind, n=600, xs=2)
    mean = np.exp(z[:, :1] + effect * np.minimum(X[:, :1], 1).clip(0) + [-3, 0, 2])
    Y = np.random.default_rng(seed).poisson(mean)
    quick = screen(X, Y, z).table["pvalue"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scoring, "_SETTLED", 0)
        np.testing.assert_allclose(quick, screen(X, Y, z).table["pvalue"], rtol=0.01)


def test_effects_are_in_the_users_units():
    rng, n = np.random.default_rng(4), 20_000
    z = rng.normal(size=n)
    treated, dose = rng.random(n) < expit(z - 2), 10 * (z + rng.normal(size=n))
    Y = {
        "counts": rng.negative_binomial(3, 3 / (3 + np.exp(1 + z / 2 - 1.2 * treated))),
        "more": rng.poisson(np.exp(0.03 * dose)),
        "cured": np.where(rng.random(n) < 0.3 + 0.2 * treated, "yes", "no"),
        "level": 1e150 * (0.5 * dose + z + rng.normal(size=n)),
    }
    pairs = [("treated", "counts"), ("dose", "more"), ("treated", "cured"), ("dose", "level")]
    table = screen({"treated": treated, "dose": dose}, Y, z, pairs=pairs).table
    assert list(zip(table["x"], table["y"], strict=True)) == pairs
    assert list(table["y_kind"]) == ["counts", "counts", "binary", "continuous"]
    np.testing.assert_allclose(table["effect"], [-1.2, 0.03, 0.2, 0.5e150], rtol=0.15)
    assert table["pvalue"].max() < 1e-30


def test_sides_corrections_and_forms_of_input_agree():
    X, Y, z = null(5, xs=5, ys=70, n=500)
    Y[:, :5] *= 1 + 9 * X
    both = screen(X, Y, z).table
    less, greater = (screen(X, Y, z, alternative=each).table for each in ("less", "greater"))
    np.testing.assert_allclose(both["pvalue"], 2 * np.minimum(less["pvalue"], greater["pvalue"]))
    assert greater["selected"][both["x"] == both["y"]].all()
    found = screen(X, Y, z, correction="by").table["qvalue"]
    np.testing.assert_allclose(found, stats.false_discovery_control(both["pvalue"], method="by"))
    frame = pd.DataFrame(Y).astype(pd.SparseDtype(int, 0))
    for forms in [(sparse.coo_matrix(X), sparse.csr_array(Y)), (pd.DataFrame(X), frame)]:
        pd.testing.assert_frame_equal(screen(*forms, z, n_jobs=2).table, both, check_exact=True)


def test_listed_pairs_get_what_they_get_among_all():
    X, Y, z = null(6, n=300, xs=140, ys=30, x_kind="binary")
    pairs = np.column_stack([np.arange(139, 0, -3), np.arange(47) % 30])
    columns = ["effect", "pvalue"]
    expected = screen(X, Y, z).table.set_index(["x", "y"]).loc[list(map(tuple, pairs)), columns]
    np.testing.assert_allclose(screen(X, Y, z, pairs=pairs).table[columns], expected, rtol=1e-4)


def test_sparse_input_stays_sparse():
    X = sparse.random_array((5000, 40_000), density=1e-3, rng=0).ceil()
    tracemalloc.start()
    screen(X, X, pairs=[(0, 1), (39_999, 7)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 40_000 / 4


def test_shuffling_keeps_the_link_to_z_and_removes_the_effects():
    X, Y, z = null(7, "binary", xs=30, ys=30)
    Y *= 1 + 3 * X
    assert screen(X, Y, z).table["selected"].sum() >= 30
    found = screen(X, Y, z, shuffle=True, rng=0)
    assert_uniform(found.table["pvalue"], (0.002, 0.05, 0.5))
    assert "shuffled" in found.plot().get_title()
    x, design = X[:, 0] * 1.0, Additive(z)
    shuffled = shuffle(x, design, fit_exposure(x, design), 0)
    assert shuffled.sum() == x.sum()
    assert shuffled @ z[:, 0] == pytest.approx(x @ z[:, 0], rel=0.3)


def test_missing_values_cost_only_their_own_pairs():
    X, Y, z = (each.astype(float) for each in null(8, "skewed", "continuous"))
    whole, rng = screen(X, Y, z).table, np.random.default_rng(8)
    for columns in (X[:, 1:], Y[:, 1:]):
        columns[rng.random(columns.shape) < expit(z[:, :1] - 1)] = np.nan
    with pytest.raises(ValueError, match=r"missing values \(NaN\) in X column 1"):
        screen(X, Y, z)
    table = screen(X, Y, z, nan_policy="omit").table
    assert table["pvalue"][0] == pytest.approx(whole["pvalue"][0], rel=1e-4)
    assert_uniform(table["pvalue"], (0.002, 0.05, 0.5))


def test_pairs_that_cannot_be_tested_say_why():
    z, x, y = np.random.default_rng(9).normal(size=(3, 90))
    early = np.arange(90) < 45
    X = {"x": x, "one": np.ones(90), "z": 2 * z, "site": list("abc") * 30}
    X |= {"wild": np.where(early, np.inf, x), "early": np.where(early, x, np.nan)}
    Y = {"y": y, "z": z, "late": np.where(early, np.nan, y), "none": np.full(90, np.nan)}
    reasons = {
        ("x", "y"): None,
        ("one", "y"): "x is constant",
        ("z", "y"): "x is almost determined by Z",
        ("site", "y"): "x has more than two categories",
        ("wild", "y"): "x has infinite values",
        ("x", "z"): "y is determined by Z",
        ("x", "none"): "y is missing in too many rows",
        ("early", "late"): "x is missing in too many rows",
    }
    with pytest.warns(UserWarning, match="7 of 8 pairs could not be tested"):
        table = screen(X, Y, z, pairs=list(reasons), nan_policy="omit").table
    assert table["reason"][1:].tolist() == list(reasons.values())[1:]
    assert table["qvalue"][0] == table["pvalue"][0]
    assert table[["effect", "pvalue", "qvalue"]][1:].isna().all(axis=None)
    with pytest.warns(UserWarning, match="1 of 1 pairs"):
        assert screen(np.ones(90), y).plot().get_title() == "0 of 0 pairs selected"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": [("dos", 0)]}, "Did you mean 'dose'"),
        ({"pairs": [(0, -1)]}, "no column of Y"),
        ({"pairs": [(0, 0), (0, 0)]}, "twice"),
        ({"pairs": []}, "at least one"),
        ({"Y": np.ones((2, 30))}, "transpose"),
        ({"Z": pd.Series(range(30), range(1, 31))}, "different pandas indexes"),
        ({"Z": np.eye(30)[:, :15]}, "needs 40 rows"),
        ({"y_kind": "count"}, "Did you mean 'counts'"),
        ({"alternative": "both"}, "alternative must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_input(options, message):
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    with pytest.raises(ValueError, match=message):
        screen(**{"X": pd.DataFrame({"dose": x}), "Y": y} | options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X, Y, z = null(10, "binary", n=600, xs=2, ys=2)
    Y[:, 0] *= 1 + 9 * X[:, 1]
    frame = pd.DataFrame(np.c_[X, Y, z], columns=["g1", "g2", "=a", "007", "depth", "age"])
    frame.to_csv("cells.csv", index=False)
    (tmp_path / "pairs.csv").write_text("x,y\ng2,=a\nG1,007\n")
    words = ["screen", "cells.csv", "--x", "g?", "--y", "=a", "007"]
    assert cli.main([*words, "--out", "all.csv", "--plot", "qq.png"]) == 0
    assert "pairs are selected" in capsys.readouterr().out
    saved = pd.read_csv("all.csv", dtype={"y": str})
    assert saved["y"].tolist() == ["'=a", "007"] * 2
    np.testing.assert_allclose(saved["pvalue"], screen(X, Y, z).table["pvalue"], rtol=1e-4)
    assert cli.main([*words, "--pairs", "pairs.csv", "--json"]) == 0
    table = json.loads(capsys.readouterr().out)["table"]
    assert [(row["x"], row["y"]) for row in table] == [("g2", "=a"), ("g1", "007")]
    assert table[0]["pvalue"] == pytest.approx(saved["pvalue"][2], rel=1e-4, abs=0)
    for fault in (["--out", "cells.csv"], ["--z", "g1"], ["--x", "guide*"]):
        assert cli.main([*words, *fault]) == 2


ON_RAY = """
import os, joblib, numpy as np, pandas as pd
from scipy import sparse
from crrt_core import screen
from pipeline.running.executors.local_ray import private_instance

rng = np.random.default_rng(0)
X, Y = sparse.csc_array(rng.random((400, 300)) < 0.1), rng.poisson(1, (400, 9))
data = X, Y, rng.normal(size=400)
alone = screen(*data, shuffle=True, rng=0).table
with private_instance(2):  # first, since the back end would start Ray with its defaults
    import ray
    from ray.util.joblib import register_ray

    register_ray()
    with joblib.parallel_config(backend="ray", n_jobs=2):
        shared = screen(*data, shuffle=True, rng=0).table
    assert len(ray._private.state.actors()) == 2
pd.testing.assert_frame_equal(shared, alone, check_exact=True)
"""


@pytest.mark.slow
def test_joblibs_ray_back_end_gives_the_same_table():
    subprocess.run([sys.executable, "-c", ON_RAY], check=True)


def test_it_says_which_way_labels_go():
    rng = np.random.default_rng(0)
    arm = pd.DataFrame({"arm": rng.choice(["placebo", "drug"], 200)})
    y = rng.normal(size=200) + (arm["arm"] == "placebo")
    with pytest.warns(UserWarning, match="arm goes from 'drug' to 'placebo'"):
        assert screen(arm, y).table["effect"][0] > 0.5


def test_it_says_when_an_extreme_value_reverses_the_effect():
    x = np.arange(600) % 2
    y = np.random.default_rng(0).normal(size=600) + 0.6 * x
    assert screen(x, y).notes == screen(x, -y).notes == ()
    y[0] = 1000
    with pytest.warns(UserWarning, match="In 1 of the selected pairs.* reverse the sign"):
        assert screen(x, y, alternative="greater").table["effect"][0] < 0


@pytest.mark.filterwarnings("ignore:.* pairs could not be tested")
@pytest.mark.parametrize("density", [1e-3, 3e-3, 1e-2])
def test_columns_too_sparse_to_meet_are_no_evidence(density):
    both = sparse.random_array((4000, 80), density=density, rng=1, format="csc").ceil()
    pvalues = screen(both[:, :40], both[:, 40:]).table["pvalue"].dropna()
    assert (pvalues <= 0.05).sum() <= stats.binom(len(pvalues), 0.05).ppf(0.999)


def test_gaps_in_y_that_depend_on_x_give_the_answer_of_the_complete_rows():
    rng = np.random.default_rng(0)
    x, z, Y = rng.random(1000) < 0.1, rng.normal(size=(1000, 2)), rng.normal(size=(1000, 4))
    kept = [x | (rng.random(1000) < share) for share in (0.1, 1, 0.3)]
    kept.append(kept[0])
    found = screen(x, np.where(np.transpose(kept), Y, np.nan), z, nan_policy="omit").table
    alone = [screen(x[rows], Y[rows, j], z[rows]).table for j, rows in enumerate(kept)]
    columns = ["effect", "pvalue"]
    np.testing.assert_allclose(found[columns], pd.concat(alone)[columns], rtol=1e-4)


def test_censored_times_are_refused():
    rng = np.random.default_rng(0)
    survival = np.rec.fromarrays([rng.random(100) < 0.5, rng.exponential(size=100)])
    with pytest.raises(ValueError, match="Y holds censored times"):
        screen(rng.normal(size=100), survival)


def test_ordered_categories_are_ranks_and_not_counts():
    rng = np.random.default_rng(0)
    x, codes = rng.normal(size=200), rng.integers(3, size=200)
    pain = pd.Categorical.from_codes(codes, ["mild", "moderate", "severe"], ordered=True)
    for names, kinds in [
        (["pain"], ["continuous"]),
        (["pain", "visits"], ["continuous", "counts"]),
    ]:
        with pytest.warns(UserWarning, match="as in pain, count as 0, 1, 2"):
            table = screen(x, pd.DataFrame({"pain": pain, "visits": codes})[names]).table
        assert table["y_kind"].tolist() == kinds
        assert table["effect"][0] == pytest.approx(stats.linregress(x, codes).slope, rel=1e-3)


def test_the_command_leaves_out_of_z_what_the_other_commands_do(tmp_path, capsys):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=list("xyab"))
    frame.assign(b=frame["b"][:30], id=[f"p{k}" for k in range(200)]).to_csv(
        path := tmp_path / "data.csv", index=False
    )
    for flags, z, n in [([], ["a"], 200), (["--z", "a", "b"], ["a", "b"], 30)]:
        assert cli.main(["screen", str(path), "--x", "x", "--y", "y", "--json", *flags]) == 0
        found = json.loads(capsys.readouterr().out)
        assert (found["z"], found["n"]) == (z, n)


@pytest.mark.parametrize(
    "pairs",
    [
        [("a", "b"), ("a", "y"), ("total", "b")],
        [("a", "b"), ("x", "y")],
        [("x", "y"), ("a", "b")],
        [("a", "b"), *((f"10{k}", f"20{k}") for k in range(6))],
    ],
)
def test_the_command_tests_every_listed_pair_whatever_its_names(pairs, tmp_path, capsys):
    xs, ys = (list(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
    values = np.random.default_rng(0).normal(size=(60, len(xs + ys)))
    pd.DataFrame(values, columns=xs + ys).to_parquet(data := tmp_path / "data.parquet")
    pd.DataFrame(pairs, columns=["x", "y"]).to_csv(path := tmp_path / "pairs.csv", index=False)
    words = ["screen", str(data), "--x", *xs, "--y", *ys, "--pairs", str(path), "--json"]
    assert cli.main(words) == 0
    assert [(row["x"], row["y"]) for row in json.loads(capsys.readouterr().out)["table"]] == pairs


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_pairs_may_be_any_table(table):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=list("abcd"))
    found = screen(frame[["a", "b"]], frame[["c", "d"]], pairs=table({"y": ["c"], "x": ["b"]}))
    assert found.table[["x", "y"]].to_numpy().tolist() == [["b", "c"]]


def test_each_pair_counts_its_own_complete_rows():
    rng = np.random.default_rng(0)
    x, y = np.where(rng.random((2, 200, 3)) < [0, 0.1, 0.4], np.nan, rng.normal(size=(2, 200, 3)))
    table = screen(x, y, nan_policy="omit").table
    expected = [np.isfinite(x[:, i] + y[:, j]).sum() for i in range(3) for j in range(3)]
    assert table["n"].tolist() == expected
