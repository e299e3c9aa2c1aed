"""Two columns that each number very many groups, as workers and their firms do."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import lsqr

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")
BOTH = {"a level for each value of worker", "a level for each value of firm"}


def jobs(rng, worker, firm, effect=0.0, level=1):
    shared = rng.normal(size=worker.max() + 1)[worker] + rng.normal(size=firm.max() + 1)[firm]
    x, y = level * shared + rng.normal(size=(2, len(firm)))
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


@pytest.mark.parametrize(("n", "groups"), [(500, 250), (600, 340)])
def test_the_level_holds_where_the_search_has_room_for_the_workers_alone(n, groups):
    rng = np.random.default_rng(0)
    tables = (jobs(rng, *rng.integers(groups, size=(2, n)), level=2) for _ in range(10))
    found = [crrt(*each, n_resamples=19, rng=rng) for each in tables]
    assert sum(each.pvalue <= 0.05 for each in found) <= stats.binom.isf(1e-3, 10, 0.05)


def test_levels_that_it_began_are_finished_though_the_residuals_no_longer_show_them():
    rng = np.random.default_rng(0)
    x, y, z = jobs(rng, *rng.integers(150, size=(2, 500)), level=2)
    fit = Fit(z.to_numpy(float), (), [Target(x, True, is_of_x=True), Target(y, True)], absorb=True)
    indicators = pd.get_dummies(z.astype("category"), dtype=float).to_numpy().T * fit.basis.root
    assert not fit.basis.room
    np.testing.assert_allclose(Adjustment(fit).remainder.span.project(indicators), 0, atol=1e-3)


def test_the_ties_of_a_wide_z_that_leaves_no_room_get_no_levels():
    rng = np.random.default_rng(0)
    for _ in range(10):
        z = rng.normal(size=(200, 300)).round(2)
        x, y = z.sum(axis=1) / 10 + rng.normal(size=(2, 200))
        fit = Fit(z, (), [Target(x, True, is_of_x=True), Target(y, True)], absorb=True)
        assert not fit.basis.room
        assert not Adjustment(fit).remainder.levels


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
