"""The kernels of the search for structure, against brute force and scikit-learn."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from crrt_core.kernels.binning import sum_by_bin
from crrt_core.kernels.cells import fit_box, score_grids, spread_out
from crrt_core.kernels.leaves import random_leaves
from crrt_core.kernels.random import new_stream


@pytest.mark.parametrize("seed", range(3))
def test_random_leaves_are_boxes_that_are_small_or_cannot_be_split(seed):
    rng = np.random.default_rng(seed)
    ranks = rng.integers([[300], [5], [2]], size=(3, 300), dtype=np.int32)
    ranks[:, :40] = ranks[:, :1]
    leaves = np.full((5, 300), -1, np.int32)
    random_leaves(ranks, 12, new_stream(rng), leaves)
    assert np.unique(leaves).tolist() == list(range(leaves.max() + 1))
    for leaf in range(leaves.max() + 1):
        trees, rows = np.nonzero(leaves == leaf)
        low, high = ranks[:, rows].min(axis=1), ranks[:, rows].max(axis=1)
        assert np.ptp(trees) == 0
        assert ((low <= ranks.T) & (high >= ranks.T)).all(axis=1).sum() == len(rows)
        assert len(rows) <= 12 or set(range(40)) <= set(rows)
    assert leaves.max() < 5 * 300 / 4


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
