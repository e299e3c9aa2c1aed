"""The forest against scikit-learn's, which it should resemble as one seed resembles another."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from crrt_core.kernels.trees import bin_edges, to_bins
from crrt_core.statistics import Context, Forest

SEEDS = range(5)


def make_data(task):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(300, 15))
    signal = z[:, 0] + z[:, 1] * z[:, 2] + (z[:, 3] > 0) + 0.5 * rng.normal(size=300)
    if task == "regression":
        return z, signal
    return z, (signal > 0.5) + 2 * (z[:, 4] > 0) * (task == "four classes")


def reference(z, y, seed):
    options = {"oob_score": True, "random_state": seed}
    if y.dtype.kind == "f":
        forest = RandomForestRegressor(max_features=5, min_samples_split=6, **options).fit(z, y)
        return forest.feature_importances_, np.mean((y - forest.oob_prediction_) ** 2)
    forest = RandomForestClassifier(**options).fit(z, y)
    errors = np.eye(y.max() + 1)[y] - forest.oob_decision_function_
    return forest.feature_importances_, np.mean(errors**2)


def mean_distance(these, those):
    return np.mean([np.linalg.norm(a - b) for a in these for b in those if a is not b])


@pytest.mark.parametrize("task", ["regression", "two classes", "four classes"])
def test_agrees_with_scikit_learn_as_its_seeds_agree(task):
    z, y = make_data(task)
    theirs, their_errors = zip(*(reference(z, y, seed) for seed in SEEDS), strict=True)
    fits = [Forest().regress(z, y, np.random.default_rng(seed)) for seed in SEEDS]
    ours, our_errors = [f.importances for f in fits], [np.mean(f.residuals**2) for f in fits]
    # Both sides of the comparison are noisy: each is a mean over five seeds.
    assert mean_distance(ours, theirs) < 1.5 * mean_distance(theirs, theirs)
    assert abs(np.mean(our_errors) - np.mean(their_errors)) < np.ptp(their_errors)


@pytest.mark.parametrize("task", ["regression", "four classes"])
def test_varying_a_column_is_predicting_with_it(task):
    z, y = make_data(task)
    z, rng = z[:, ::-1], np.random.default_rng(1)
    fit = Forest(n_trees=10).regress(z[:200], y[:200], rng)
    columns = 2 * rng.normal(size=(3, 100))
    expected = [fit.predict(np.column_stack([z[200:, :-1], column])) for column in columns]
    assert not np.allclose(expected[0], expected[1])
    np.testing.assert_allclose(fit.varying_last(z[200:, :-1])(columns), expected, atol=1e-12)


def test_constant_columns_and_a_constant_y_have_no_importance():
    z, y = make_data("regression")
    z[:, 5:], rng = 3.0, np.random.default_rng(2)
    assert (Forest(n_trees=5).regress(z, y, rng).importances > 0).tolist() == [1] * 5 + [0] * 10
    assert not Forest(n_trees=5).regress(z, np.full(300, 0.1), rng).importances.any()


@given(st.lists(st.integers(-100, 100), min_size=1, max_size=400))
def test_bins_keep_the_order_and_use_all_that_they_can(values):
    column = np.sort(np.array([values], float))
    bins = to_bins(column, bin_edges(column))[0].astype(int)
    assert (np.diff(bins) >= 0).all()
    assert len(set(bins)) == min(len(set(values)), 64)


@pytest.mark.parametrize("task", ["regression", "four classes"])
@pytest.mark.parametrize("kind", ["noise", "signal", "twin", "binary", "beside constants", "alone"])
def test_a_column_on_its_own_scores_as_in_a_forest_grown_afresh(task, kind):
    z, y = (each[:60] for each in make_data(task))
    noise = np.random.default_rng(3).normal(size=60)
    column = {"signal": y + noise, "twin": z[:, 0], "binary": 1.0 * (noise > 0)}.get(kind, noise)
    z = {"beside constants": z * (np.arange(15) < 2), "alone": z[:, :0]}.get(kind, z[:, :8])
    context, forest = Context(y=y, z=z, law=None), Forest(n_trees=200)
    rng = np.random.default_rng(4)
    shared = [forest.prepare(context, rng)(column[None], rng)[0] for _ in range(60)]
    afresh = [forest.regress(np.c_[z, column], y, rng).importances[-1] for _ in range(60)]
    error = np.sqrt((np.var(shared) + np.var(afresh)) / 60)
    assert abs(np.mean(shared) - np.mean(afresh)) <= 4 * error < 0.15 * np.mean(afresh)


FORESTS = """
import numpy as np, scipy.stats
from crrt_core import crrt, dcrt
from crrt_core.statistics import Forest
rng, small = np.random.default_rng(0), Forest(n_trees=20)
x, z = rng.normal(size=300), rng.normal(size=(300, 15))
options = {"x_given_z": scipy.stats.norm(), "n_resamples": 19, "rng": 0}
for y in (z[:, 0] + rng.normal(size=300) > 0, np.array(list("abc"))[rng.integers(3, size=300)]):
    print(crrt(x, y, z, statistic=small, **options).null_distribution.tolist())
    print(dcrt(x, y, z, distill=small, test=small, n_keep=5, **options).null_distribution.tolist())
"""


@pytest.mark.slow
def test_forests_on_classes_are_the_same_for_two_instruction_sets(tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    command = [sys.executable, "-c", FORESTS]
    ours, theirs = (subprocess.check_output(command, env=os.environ | more) for more in ({}, plain))
    assert ours == theirs
    assert len(set(ours.split())) > 70
