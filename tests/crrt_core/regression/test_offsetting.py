"""The offset cancels what neighbours share, and lets an effect through."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from sklearn.datasets import load_diabetes

from crrt_core import crrt
from crrt_core.adjusted import Span
from crrt_core.kernels.leaves import random_leaves
from crrt_core.kernels.random import new_stream
from crrt_core.regression.adjusting import intricacy
from crrt_core.regression.adjusting.offsetting import Neighbours, Offset, grow
from crrt_core.regression.adjusting.variables import Reading, Rows, Sorted, Variable
from pipeline.scenarios import hard, public, real

pytestmark = pytest.mark.filterwarnings("ignore:z acts on")


def neighbours(rng, n=300, columns=3, values=300, size=20):
    """Also K as a matrix, from its definition."""
    ranks = rng.integers(values, size=(columns, n), dtype=np.int32)
    leaves, root = np.empty((30, n), np.int32), rng.uniform(0.5, 2, n)
    random_leaves(ranks, size, new_stream(rng), leaves)
    axes = linalg.orth((np.vstack([np.ones(n), ranks]) * root).T).T
    members = ((tree == np.unique(tree)[:, None]) * root for tree in leaves)
    means = np.mean([np.linalg.pinv(each) @ each for each in members], axis=0)
    off = np.eye(n) - axes.T @ axes
    return Neighbours(leaves, Span(axes.astype(np.float32)), root), off @ means @ off, off


def test_neighbours_average_by_least_squares_on_each_trees_leaves():
    near, matrix, off = neighbours(np.random.default_rng(0))
    np.testing.assert_allclose(near(off.astype(np.float32)), matrix, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_what_neighbours_share_cancels_and_what_a_row_has_alone_does_not(seed):
    near, matrix, off = neighbours(np.random.default_rng(seed))
    offset = Offset.of(near)(off)
    error = linalg.norm(offset @ matrix) * np.sqrt(2 / len(near.probes))  # of Hutchinson's trace
    assert abs(np.trace(offset @ matrix)) < stats.norm.isf(5e-4) * error < np.trace(matrix) / 4
    assert np.trace(offset) == pytest.approx(np.trace(off), rel=0.1)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 99), st.integers(1, 30), st.sampled_from([1, 2, 5, 100]), st.integers(6, 150))
def test_a_score_is_left_whatever_z_is_like(seed, columns, values, size):
    near, _, off = neighbours(np.random.default_rng(seed), 100, columns, values, size)
    offset = Offset.of(near)(off)
    assert np.trace(offset) > 0.3 * linalg.norm(offset) * linalg.norm(off)


def test_neighbours_are_alike_only_if_they_share_something():
    rng = np.random.default_rng(0)
    near, matrix, _ = neighbours(rng)
    noises, shared = rng.normal(size=(100, 1, 300)), 3 * rng.normal(size=300) @ matrix
    assert sum(map(near.are_alike, noises)) <= stats.binom.isf(1e-3, 100, 0.01)
    assert near.are_alike(noises[0] + shared)


def test_the_effect_does_not_depend_on_how_x_is_coded():
    z, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    sex = z.pop("sex")
    slope = np.linalg.lstsq(np.column_stack([sex, z, np.ones(len(y))]), y)[0][0]
    plain, swapped = (crrt(sign * sex, y, z, rng=0) for sign in (1, -1))
    low, high = plain.confidence_interval()
    assert "many small irregularities" in plain.adjusted_for
    assert plain.effect == pytest.approx(-swapped.effect, rel=1e-3)
    assert low < slope < high


@pytest.mark.parametrize(
    "runs", [pytest.param(100, marks=pytest.mark.slow), pytest.param(650, marks=pytest.mark.long)]
)
def test_a_moderate_effect_on_an_intricate_table_is_not_shrunk_and_is_covered(runs):
    covered, shares = 0, []
    for seed in range(runs):
        data = hard.simulate(np.random.default_rng(seed), table="best_of_four", n=500, effect=5)
        result = crrt(data.x, data.y, data.z, rng=0)
        low, high = result.confidence_interval()
        covered += low <= data.truth <= high
        shares.append(result.effect / data.truth)
    assert covered >= stats.binom.ppf(0.001, runs, 0.95)
    assert np.mean(shares) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_the_level_holds_on_real_outcomes_in_rows_too_few_to_show_their_structure():
    rng, tables = np.random.default_rng(0), ["movies", "careers", "weather", "storms"] * 40
    samples = (public.simulate(rng, table=table, n=150) for table in tables)
    errors = sum(crrt(d.x, d.y, d.z, n_resamples=39, rng=rng).pvalue <= 0.05 for d in samples)
    assert errors <= stats.binom.isf(1e-3, len(tables), 0.08)


def test_few_rows_are_offset_unless_z_looks_normal():
    rng, words = np.random.default_rng(0), "irregularities that so few rows could hide"
    (x, y), z = rng.normal(size=(2, 150)), rng.normal(size=(150, 3))
    assert words not in crrt(x, y, z, rng=0).adjusted_for
    lumpy = crrt(x, y, z.round(1), rng=0)
    assert words in lumpy.adjusted_for
    assert not lumpy.notes


@pytest.mark.parametrize("seed", range(3))
def test_a_small_category_has_mostly_its_own_rows_as_neighbours_not_those_with_a_like_mean(seed):
    rng, n, levels = np.random.default_rng(seed), 500, 40
    z = np.column_stack([rng.integers(levels, size=n), rng.normal(size=(n, 3))])
    kinds = enumerate(["category", "number", "number", "number"])
    columns = [Sorted(Variable(str(j), Reading((j,)), kind), Rows(z)) for j, kind in kinds]
    leaves = grow(columns, z.T[[0, 0]], [], 3, is_grouped=False)
    together = (leaves[:, :, None] == leaves[:, None]).mean(axis=0) * ~np.eye(n, dtype=bool)
    apart = np.abs(z[:, :1] - z[:, 0])
    assert together[apart == 0].mean() > 2 * together[apart == 1].mean()


@pytest.mark.slow
def test_the_level_holds_on_a_real_outcome_with_many_small_categories():
    rng, runs = np.random.default_rng(0), 200
    samples = (public.simulate(rng, table="colleges", n=500) for _ in range(runs))
    errors = sum(crrt(d.x, d.y, d.z, rng=rng).pvalue <= 0.05 for d in samples)
    assert errors <= stats.binom.isf(1e-3, runs, 0.1)


def test_a_lone_surface_is_offset_only_if_z_has_ties_or_skew():
    rng, words = np.random.default_rng(0), "many small irregularities"
    z = rng.normal(size=(1000, 3))
    x, y = 2 * np.tanh(2 * z[:, 0]) * np.abs(z[:, 1]) + rng.normal(size=(2, 1000))
    assert crrt(x, y, z, rng=0).adjusted_for[1:] == ("a surface in z[:, 0] and z[:, 1]",)
    z[:, 2] = z[:, 2].round()
    assert words in crrt(x, y, z, rng=0).adjusted_for


def test_residuals_swell_where_an_offset_overshoots_and_seldom_by_chance():
    rng = np.random.default_rng(0)
    near, matrix, off = neighbours(rng)
    offset = Offset(near, steps=np.array([]), multiple=10.0)
    sizes, axes = linalg.eigh(matrix)
    assert (10 * sizes[-1] - 1) ** 2 > 2
    assert offset.swells(axes[:, -1])
    noises = rng.normal(size=(50, 300)) @ off
    assert sum(map(Offset.of(near).swells, noises)) <= stats.binom.isf(1e-3, 50, 0.01)


def test_a_small_p_value_from_a_swollen_score_has_a_note():
    """y is linear in z, but this pixel's residuals lie where the offset magnifies noise."""
    options = {"dataset": "digits", "outcome": "linear", "column": 8, "most_rows": 300}
    tables = (real.simulate(np.random.default_rng(seed), **options) for seed in range(30))
    results = [crrt(each.x, each.y, each.z, rng=0) for each in tables]
    assert {bool(each.notes) for each in results if each.pvalue <= 0.1} == {True}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_finer_leaves_leave_less_bias_in_a_small_real_table(monkeypatch):
    def effects():
        tables = (public.simulate(np.random.default_rng(k), table="jobs", n=300) for k in range(40))
        results = (crrt(d.x, d.y, d.z, rng=0) for d in tables)
        return np.array([each.effect / np.ptp(each.confidence_interval(0.5)) for each in results])

    finer = effects()
    monkeypatch.setattr(intricacy, "_ROWS_FOR_DETAIL", 0)
    assert stats.ttest_rel(finer, effects(), alternative="less").pvalue < 0.05


@pytest.mark.parametrize("count", [1, 3, 5, 8])
def test_any_number_of_residuals_is_pooled_alike(count):
    near, matrix, off = neighbours(np.random.default_rng(0))
    np.testing.assert_allclose(near(off[:count].astype(np.float32)), matrix[:count], atol=1e-5)
