"""The kernels of the search for structure, against brute force and scikit-learn."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.tree import DecisionTreeRegressor

from crrt_core.kernels.binning import sum_by_bin
from crrt_core.kernels.cells import fit_box, score_grids, spread_out
from crrt_core.kernels.patches import BINS, boost_patches


@pytest.mark.parametrize("seed", range(3))
def test_a_trees_patches_span_the_leaves_of_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    bins = rng.integers(BINS, size=(4, 300)).astype(np.uint8)
    targets = rng.normal(size=(2, 300)).astype(np.float32)
    tree = DecisionTreeRegressor(max_leaf_nodes=8, min_samples_leaf=3).fit(bins.T, targets.T)
    left = targets.copy()
    patches = np.vstack([np.ones(300), boost_patches(bins, left, np.arange(4)[None], 7)]).T
    fitted = tree.predict(bins.T)
    np.testing.assert_allclose(targets - left, fitted.T, atol=1e-5)
    np.testing.assert_allclose(patches @ np.linalg.lstsq(patches, targets.T)[0], fitted, atol=1e-5)


def test_a_box_ends_at_the_best_interval():
    rng = np.random.default_rng(0)
    ranks = rng.integers(30, size=(1, 400)).astype(np.int32)
    residuals = (rng.normal(size=400) + 2 * ((ranks > 7) & (ranks < 19))).astype(np.float32)
    residuals -= residuals.mean()

    def gain(sides):
        inside = (sides[0] <= ranks[0]) & (ranks[0] <= sides[1])
        return residuals[0, inside].sum() ** 2 / max(inside.sum() * (1 - inside.mean()), 1)

    best, sides = max(combinations_with_replacement(range(30), 2), key=gain), np.array([[10, 20]])
    assert fit_box(ranks, np.array([30]), residuals, sides) == pytest.approx(gain(best), rel=1e-4)
    assert tuple(sides[0]) == best == (8, 18)


@pytest.mark.parametrize("uneven", [False, True])
def test_a_grids_score_is_about_normal_in_noise(uneven):
    rng, grid, scores = np.random.default_rng(0), np.array([[(0, 40, 0), *[(0, 1, 0)] * 2]]), []
    for _ in range(1000):
        ranks = rng.integers(40, size=(1, 400)).astype(np.int32)
        noise = (rng.normal(size=400) * (1 + uneven * ranks / 10)).astype(np.float32)
        scores.append(score_grids(ranks, np.array([40]), noise, grid)[0][0])
    low, high = stats.binom.interval(0.999, 1000, 0.05)
    assert low <= np.sum(np.array(scores) > stats.norm.isf(0.05)) <= high


def test_each_centre_is_the_farthest_from_those_before():
    points = np.random.default_rng(0).normal(size=(2, 200)).astype(np.float32)
    chosen = spread_out(points, 12)[0]
    for k in range(1, 12):
        assert chosen[k] == cdist(points.T, points.T[chosen[:k]]).min(axis=1).argmax()


def test_sums_by_bin_are_weighted_histograms():
    rng = np.random.default_rng(0)
    columns, values = rng.normal(0, 3, (4, 300)), rng.normal(size=(2, 300))
    columns[:, :2] = -1e300, 1e300
    sums = sum_by_bin(columns, -2.0, 0.5, np.array([0, 1, 1, 1, 2, 3, 3, 4]), values)
    edges = [-np.inf, -1.5, 0, 0.5, 1.5, np.inf]
    expected = [[np.histogram(each, edges, weights=row)[0] for each in columns] for row in values]
    np.testing.assert_allclose(sums, expected)
