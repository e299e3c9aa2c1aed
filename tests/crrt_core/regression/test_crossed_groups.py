"""Two columns that each number very many groups, as workers and their firms do."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import lsqr

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
BOTH = {"a level for each value of worker", "a level for each value of firm"}


def jobs(rng, worker, firm, effect=0.0):
    shared = rng.normal(size=worker.max() + 1)[worker] + rng.normal(size=firm.max() + 1)[firm]
    x, y = shared + rng.normal(size=(2, len(firm)))
    return x, y + effect * x, pd.DataFrame({"worker": worker, "firm": firm})


def fixed_effects_slope(x, y, z):
    dummies = (sparse.csr_array((np.ones(len(x)), (z.index, z[name]))) for name in z)
    return lsqr(sparse.hstack([sparse.csr_array(x[:, None]), *dummies]), y)[0][0]


@pytest.mark.parametrize("clusters", [None, "worker", "firm"])
@pytest.mark.parametrize("effect", [0, 0.3])
def test_the_slope_is_that_of_a_model_with_both_fixed_effects(effect, clusters):
    rng = np.random.default_rng(0)
    x, y, z = jobs(rng, np.arange(3600) // 6, rng.integers(450, size=3600), effect)
    result = crrt(x, y, z, clusters=z.get(clusters), rng=0)
    assert set(result.adjusted_for) >= BOTH
    assert result.effect == pytest.approx(fixed_effects_slope(x, y, z), abs=0.02)  # its error


def test_groups_within_named_clusters_get_levels_too():
    worker = np.arange(2700) // 3
    x, y, z = jobs(np.random.default_rng(0), worker, worker // 2)
    result = crrt(x, y, z, clusters=z["firm"], rng=0)
    assert set(result.adjusted_for) >= BOTH
    assert result.effect == pytest.approx(fixed_effects_slope(x, y, z), abs=0.02)


def test_a_column_whose_groups_share_nothing_gets_no_levels():
    rng = np.random.default_rng(0)
    x, y, z = jobs(rng, np.arange(3600) // 6, np.zeros(3600, int))
    result = crrt(x, y, z.assign(firm=rng.integers(450, size=3600)), rng=0)
    assert BOTH & set(result.adjusted_for) == {"a level for each value of worker"}


def test_too_many_of_both_are_noted_however_plain_the_link():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="too many such groups"):
        crrt(*jobs(rng, *rng.integers(2200, size=(2, 11_000))), rng=0)


@pytest.mark.parametrize("seed", range(3))
def test_firms_get_levels_when_few_workers_move(seed):
    rng = np.random.default_rng(seed)
    first, other = rng.integers(600, size=(2, 1500))
    firm = np.c_[first, np.where(rng.random(1500) < 0.3, other, first)].ravel()
    assert set(crrt(*jobs(rng, np.arange(3000) // 2, firm), rng=0).adjusted_for) >= BOTH


def test_what_both_levels_miss_of_a_binary_x_and_y_is_noted():
    rng = np.random.default_rng(0)
    tables = (jobs(rng, np.arange(3000) // 5, rng.integers(450, size=3000)) for _ in range(6))
    results = [crrt(x > 0, y > 0, z, rng=0) for x, y, z in tables]
    assert {bool(each.notes) for each in results if each.pvalue <= 0.05} == {True}


def test_an_outcome_that_belongs_to_the_other_column_is_noted():
    rng = np.random.default_rng(0)
    x, _, z = jobs(rng, np.arange(3000) // 5, rng.integers(450, size=3000))
    with pytest.warns(UserWarning, match="agree on firm have the same x or the same y"):
        crrt(x, rng.normal(size=450)[z["firm"]], z, clusters=z["worker"], rng=0)
