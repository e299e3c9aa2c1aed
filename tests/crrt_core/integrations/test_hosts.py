"""The plug-ins, inside their real hosts."""

import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from crrt_core import select
from crrt_core.integrations import Selector, register_causal_learn


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "selector",
    [Selector(method="multiple_knockoffs"), pytest.param(Selector(), marks=pytest.mark.slow)],
    ids=["knockoffs", "default"],
)
def test_scikit_learns_checks(selector):
    statuses = [each["status"] for each in check_estimator(selector)]
    assert statuses.count("passed") > 40


def test_the_selector_is_select_in_a_pipeline_with_a_frame():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.normal(size=120), "site": rng.choice(list("abc"), 120)})
    y, age = X["dose"] + rng.normal(size=120), rng.normal(size=120)
    selector = Selector(random_state=3).set_output(transform="pandas")
    model = make_pipeline(selector, LinearRegression()).fit(X, y, selector__z=age)
    assert model[-1].feature_names_in_.tolist() == ["dose"]
    assert selector.selection_.table.equals(select(X, y, z=age, rng=3).table)


@pytest.fixture(scope="module")
def chain():
    """0 → 1 → 2, with the first link uncorrelated."""
    register_causal_learn()
    data = np.random.default_rng(1).normal(size=(300, 3))
    data[:, 1] += data[:, 0] ** 2
    data[:, 2] += data[:, 1]
    return data


@pytest.mark.filterwarnings("ignore:z acts on")
@pytest.mark.parametrize("level", [0.01, 1e-4])
def test_pc_finds_a_curved_link_also_at_a_level_below_the_floor(chain, level):
    found = pc(chain, level, indep_test="crrt", show_progress=False).G.graph
    assert np.argwhere(np.triu(found)).tolist() == [[0, 1], [1, 2]]


def test_an_answer_depends_on_the_question_alone(chain):
    first, second = (CIT(chain, "crrt", n_resamples=999, rng=5) for _ in range(2))
    first(0, 1)
    assert first(0, 2, [1]) == second(2, 0, (1,)) > 0.001


@pytest.mark.filterwarnings("ignore:y was read as censored")
@pytest.mark.parametrize("kind", ["classes", "censored"])
def test_the_selector_keeps_the_type_of_y_beside_an_array(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 3))
    y = {
        "classes": pd.Series(np.where(X[:, 0] > 0, 1, rng.choice([0, 2], 150)), dtype="category"),
        "censored": np.rec.fromarrays([rng.random(150) < 0.8, rng.exponential(np.exp(X[:, 0]))]),
    }[kind]
    found = Selector(random_state=0).fit(X, y).selection_
    assert 0 in found.selected
    assert found.table.equals(select(X, y, rng=0).table)
