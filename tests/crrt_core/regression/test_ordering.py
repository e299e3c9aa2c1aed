"""The default's answer follows from the table, and not from its order or from rounding."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import crrt, fit_x_given_z
from crrt_core.kernels.leaves import random_leaves
from crrt_core.kernels.random import new_stream
from crrt_core.laws.flexible import fit_together
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.ordering import row_order
from crrt_core.regression.adjusting.search import Search
from crrt_core.regression.adjusting.shapes import Bumps, Constant, Groups
from crrt_core.regression.adjusting.slants import _pursue
from crrt_core.regression.adjusting.spread import _log_sizes
from crrt_core.regression.adjusting.steps import box_in
from crrt_core.regression.adjusting.variables import Reading, Rows, Sorted, Variable
from pipeline.scenarios import hard, public

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def table(name, n=600):
    scenario = hard if name in ("terrain", "smooth") else public
    data = scenario.simulate(np.random.default_rng(0), table=name, n=n)
    return np.asarray(data.x), np.asarray(data.y), data.z


def same_effect(one, other):
    low, high = one.confidence_interval()
    return other.effect == pytest.approx(one.effect, abs=0.002 * (high - low))


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 999), st.integers(0, 6), st.sampled_from([1, 2, 5, 1000]))
def test_the_order_follows_from_the_rows_alone(seed, p, values):
    rng = np.random.default_rng(seed)
    z, y = rng.integers(values, size=(50, p)).astype(float), rng.normal(size=50)
    rows, columns, units = rng.permutation(50), rng.permutation(p), 2.0 ** rng.integers(-9, 9, p)
    order = row_order(z, y)
    assert sorted(order) == list(range(50))
    assert (rows[row_order((z * units + 7)[rows][:, columns], y[rows])] == order).all()


def test_the_order_is_as_good_as_random():
    z = np.arange(2000.0)[:, None]
    assert stats.spearmanr(row_order(z), z).pvalue > 0.001


@pytest.mark.parametrize("name", ["diamonds", "hotels", "households", "earnings", "terrain"])
def test_sorting_the_rows_changes_neither_the_findings_nor_the_effect(name):
    x, y, z = table(name)
    rows = np.argsort(y, kind="stable")
    one, other = crrt(x, y, z, rng=0), crrt(x[rows], y[rows], z.iloc[rows], rng=0)
    assert one.adjusted_for == other.adjusted_for
    assert same_effect(one, other)


@pytest.mark.parametrize("kind", ["by row", "one x for each", "tied rows"])
def test_with_clusters_sorting_the_rows_changes_not_even_the_pvalue(kind):
    x, y, z = table("diamonds")
    clusters = np.random.default_rng(0).integers(90, size=600)
    x = x[clusters] if kind == "one x for each" else x
    if kind == "tied rows":
        x, y, z = x > np.median(x), y > np.median(y), z.select_dtypes(exclude="number")
    one, other = (
        crrt(x[rows], y[rows], z.iloc[rows], clusters=clusters[rows], rng=0)
        for rows in (np.arange(600), np.argsort(y, kind="stable"))
    )
    assert one.pvalue == other.pvalue
    assert one.confidence_interval() == pytest.approx(other.confidence_interval(), rel=1e-4)


@pytest.mark.parametrize("is_binary", [False, True])
def test_each_row_gets_its_own_law_and_residual_back(is_binary):
    rng = np.random.default_rng(0)
    z = np.column_stack([rng.integers(450, size=1500), rng.normal(size=1500)])
    shared, noise = 2 * rng.normal(size=450)[z[:, 0].astype(int)], rng.normal(size=(2, 1500))
    x, y = shared + 3 * z[:, 1] + noise
    law, adjusted = fit_together(1.0 * (x > 0) if is_binary else x, y, z, (), 0)
    assert adjusted.span.levels is not None
    left = adjusted.span.project(y * adjusted.root)
    for found, true in [(law.mean, z[:, 1]), (adjusted.residuals[0], noise[1]), (left, noise[1])]:
        assert np.corrcoef(found, true)[0, 1] > 0.4  # rows out of place would give 0 ± 0.03


def test_a_fitted_law_and_its_test_ignore_the_order_of_the_rows_too():
    x, y, z = table("diamonds", 1200)
    rows = np.argsort(x, kind="stable")
    results = []
    for order in (np.arange(1200), rows):
        old, new = order[order < 600], order[order >= 600]
        law = fit_x_given_z(x[old], z.iloc[old], rng=0)
        results.append(crrt(x[new], y[new], z.iloc[new], x_given_z=law, rng=0))
    assert same_effect(*results)


def test_the_offsets_trees_ignore_the_order_of_the_columns():
    rng = np.random.default_rng(0)
    z = pd.DataFrame(rng.lognormal(size=(300, 5)), columns=list("abcde"))
    x, y = np.log(z.a).to_numpy() + rng.normal(size=(2, 300))
    one, other = crrt(x, y, z, rng=0), crrt(x, y, z.iloc[:, ::-1], rng=0)
    assert any("irregularities" in each for each in one.adjusted_for)
    assert same_effect(one, other)


def test_a_box_has_the_same_sides_whichever_column_comes_first():
    rng = np.random.default_rng(0)
    for _ in range(20):
        z = rng.random((300, 3))
        fit = Fit(z, (), [Target((z > 0.4).all(axis=1) + rng.normal(size=300), True)])
        columns, basis = tuple(fit.survey.columns[:3]), fit.basis.emptied()
        one, other = (box_in(each, basis)(fit.rows)[0] for each in (columns, columns[::-1]))
        np.testing.assert_array_equal(one, other)


def test_of_two_shapes_that_fit_alike_the_first_wins():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 1))
    fit = Fit(z, (), [Target(z[:, 0] ** 2 + rng.normal(size=400), True)])
    search, axes = (
        Search(fit.survey, fit.basis.emptied(), fit.fitted),
        (fit.survey.columns[0].axis,),
    )
    centres = np.linspace(-2, 2, 5, dtype="f4")[:, None]
    for _ in range(10):
        shapes = [Bumps(axes, rng.permutation(centres), 1.0) for _ in range(2)]
        assert search._best([iter([each]) for each in shapes]).block.shape is shapes[0]


def test_a_few_swapped_ranks_leave_most_trees_as_they_were():
    ranks = np.random.default_rng(0).random((3, 2000)).argsort(axis=1).astype(np.int32)
    swapped, forests = ranks.copy(), np.empty((2, 200, 2000), np.int32)
    swapped[0, ranks[0] % 200 < 2] ^= 1
    for each, leaves in zip((ranks, swapped), forests, strict=True):
        random_leaves(each, 50, new_stream(np.random.default_rng(0)), leaves)
    forests -= forests.min(axis=2, keepdims=True)
    assert 0 < (forests[0] != forests[1]).any(axis=1).mean() < 0.5


@pytest.mark.parametrize("r", [1, 2])
def test_neither_rounding_nor_a_sign_steers_the_pursuit(r):
    rng, moves = np.random.default_rng(0), []
    for _ in range(10):
        rows = Rows(rng.normal(size=(5000, 6)))
        parts = tuple(Sorted(Variable(str(j), Reading((j,))), rows).axis for j in range(6))
        directions = rng.normal(size=(r, 6)) / 2
        probe = np.sin(directions @ rows.z.T).prod(axis=0) + rng.normal(size=(2, 5000))
        start, rounded = directions + rng.normal(size=(r, 6)) / 5, rng.normal(probe, 1e-7)
        ends = (
            _pursue(parts, s, rows, p.astype("f4")) for s, p in [(start, probe), (-start, rounded)]
        )
        one, other = ([axis.variable.read.weights for axis in e.surface.axes] for e in ends)
        moves.append(np.abs(np.subtract(one, other)).max())
    assert np.median(moves) < 1e-5


def test_the_sign_of_a_rounding_error_does_not_move_the_spread():
    errors = np.random.default_rng(0).exponential(size=200) - 1
    up, down = (_log_sizes(np.r_[errors, [each] * 20][None]) for each in (1e-7, -1e-7))
    np.testing.assert_allclose(up, down, atol=1e-4)


def test_of_equally_large_groups_the_same_ones_are_fitted_whatever_the_rounding():
    rng = np.random.default_rng(0)
    z = np.repeat(np.arange(100.0), 4)[:, None]
    basis = Fit(z, (), [Target(rng.normal(size=400), True)]).basis.emptied()
    shape = Groups((Variable("group", Reading((0,))),), np.arange(100.0)[:, None], Constant())
    fits = []
    for _ in range(2):
        basis.root = rng.normal(1, 1e-7, 400)
        block, features = basis.weigh(shape, whole=True)
        axes = block.mixing[:50] @ features
        fits.append(axes.T @ axes)
    np.testing.assert_allclose(*fits, atol=0.01)
