"""`select` with columns that it only adjusts for, and with sequential p-values."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from crrt_core import cli, select


@pytest.fixture
def frame():
    """`proxy` follows the site, which also moves y."""
    rng, n = np.random.default_rng(0), 150
    site, age = rng.choice(list("abc"), n), rng.normal(size=n)
    dose, proxy = rng.normal(size=n), 2 * (site == "b") + rng.normal(size=n)
    y = dose + 3 * (site == "b") + age + rng.normal(size=n)
    return pd.DataFrame({"dose": dose, "proxy": proxy, "site": site, "age": age, "y": y})


def test_z_is_adjusted_for_as_any_other_column_is_and_never_selected(frame):
    X, z, options = frame[["dose", "proxy"]], frame[["site", "age"]], {"n_resamples": 199, "rng": 0}
    assert select(X, frame["y"], **options).selected == ["dose", "proxy"]
    found, whole = select(X, frame["y"], z=z, **options), select(X.join(z), frame["y"], **options)
    assert (found.selected, list(found.table.index)) == (["dose"], ["dose", "proxy"])
    assert found.table["statistic"].equals(whole.table["statistic"][:2])
    assert select(X.to_numpy(), frame["y"], z=z, **options).selected == [0]


def test_a_pipeline_gets_the_columns_of_z_by_name(frame):
    encode = make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough")
    options = {"statistic": make_pipeline(encode, LinearRegression()), "n_resamples": 39, "rng": 0}
    found = select(frame[["dose", "proxy"]], frame["y"], z=frame[["site", "age"]], **options)
    assert found.selected == ["dose"]


@pytest.mark.slow
def test_knockoffs_hold_the_rate_when_z_confounds_every_column():
    rng, false, found, count = np.random.default_rng(1), 0, 0, 40
    for _ in range(count):
        z = rng.normal(size=(150, 30))
        X = z[:, :12] + rng.normal(size=(150, 12))
        y = X[:, :4].sum(axis=1) + z[:, :12].sum(axis=1) + rng.normal(size=150)
        chosen = np.array(select(X, y, z=z, fdr=0.2, method="multiple_knockoffs", rng=rng).selected)
        false, found = false + np.sum(chosen >= 4) / max(len(chosen), 1), found + np.sum(chosen < 4)
    assert false <= stats.binom.isf(1e-3, count, 0.2)
    assert found >= 0.8 * 4 * count


def test_a_column_that_repeats_z_is_named():
    X = np.random.default_rng(2).normal(size=(50, 3))
    with pytest.warns(UserWarning, match=r"X\[:, 1\] repeats z, so"):
        select(X[:, :2], X[:, 2], z=2 * X[:, 1], rng=0)


def test_auto_lowers_the_floor_as_far_as_a_lone_signal_needs():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(100, 3))
    y = X[:, 0] + rng.normal(size=100) / 9
    found = select(X, y, fdr=5e-4, covariance=np.eye(3), n_resamples="auto", rng=0)
    assert (found.selected, found.n_resamples + 1) == ([0], round(20 * 3 / 5e-4))
    assert not found.table["is_bound"].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z": ["dose"]}, "X and z both have a column 'dose'"),
        ({"z": ["y"]}, "z column 'y' repeats y"),
        ({"z": ["age"], "covariance": np.eye(2)}, "how X depends on z"),
        ({"z": [], "n_resamples": "auto", "method": "knockoffs"}, "needs method='crrt'"),
        ({"z": [], "n_resamples": "auto", "statistic": "lasso"}, "scored on its own"),
    ],
)
def test_what_is_refused(frame, options, message):
    with pytest.raises(ValueError, match=message):
        select(frame[["dose", "proxy"]], frame["y"], **options | {"z": frame[options["z"]]})


def test_the_commands(frame, tmp_path, capsys):
    frame.to_csv(path := tmp_path / "trial.csv", index=False)
    shared = [str(path), "--y", "y", "--seed", "0", "--json"]
    assert cli.main(["select", *shared, "--z", "site", "AGE"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["selected"], answer["z"], len(answer["table"])) == (["dose"], ["site", "age"], 2)
    assert cli.main(["test", *shared, "--x", "proxy", "--n-resamples", "auto"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["pvalue"] == 20 / answer["n_resamples"]
    assert cli.main(["select", *shared, "--z", "y"]) == 2
