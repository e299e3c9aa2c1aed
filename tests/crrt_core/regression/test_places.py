"""The covariances between sites, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from crrt_core.regression.adjusting import places
from crrt_core.regression.adjusting.places import Line, Map, Series
from crrt_core.regression.adjusting.variables import Rows, Sorted, variables_of


def columns_of(z):
    return tuple(Sorted(each, Rows(z)) for each in variables_of((), z))


def dense(points, reach, precisions):
    covariance = np.exp(-cdist(points, points) / reach)
    return covariance, np.linalg.inv(np.linalg.inv(covariance) + np.diag(precisions))


def test_along_a_line_they_are_exact():
    rng = np.random.default_rng(0)
    steps, precisions = rng.uniform(1, 2, 49), rng.uniform(0.2, 3, 50)
    points = np.r_[0, steps.cumsum()][:, None]
    line = Line(*columns_of(points))
    covariance, posterior = dense(points / steps.mean(), 4, precisions)
    np.testing.assert_allclose(line.covariance(4)(np.eye(50)), covariance, atol=1e-9)
    np.testing.assert_allclose(line.posterior(4, precisions)(np.eye(50)), posterior, atol=1e-9)


@pytest.mark.parametrize("reach", Map.reaches)
def test_on_a_map_they_are_exact_if_every_earlier_site_is_used(reach, monkeypatch):
    for name, value in {"_SCREEN": 50, "_NOISY_SCREEN": 50, "_NEAREST": 0}.items():
        monkeypatch.setattr(places, name, value)
    rng = np.random.default_rng(0)
    place, precisions = Map(columns_of(rng.random((50, 2)))), rng.uniform(0.2, 3, 50)
    solvers = place.covariance(reach), place.posterior(reach, precisions)
    for solver, exact in zip(solvers, dense(place.points, reach, precisions), strict=True):
        np.testing.assert_allclose(solver(np.eye(50)), exact, atol=1e-9)


def test_the_sites_that_are_used_are_the_nearest_earlier_ones():
    place = Map(columns_of(np.random.default_rng(0).random((300, 2))))
    for site, distances in enumerate(cdist(place.points, place.points)):
        used = place.earlier[site][place.earlier[site] >= 0]
        assert len(used) >= min(site, places._SCREEN)
        np.testing.assert_equal(used, np.argsort(distances[:site])[: len(used)])


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from([0, 1e-17, 1, 2, 1e6])), max_size=60))
def test_any_points_get_their_own_sites_and_a_true_covariance(points):
    z = np.array([(0, 0), (1, 1), *points], float)
    place = Map(columns_of(z))
    np.testing.assert_equal(place.sites[:, None] == place.sites, cdist(z, z) == 0)
    covariance = place.covariance(2.8)(np.eye(len(place.points)))
    np.testing.assert_allclose(covariance, covariance.T, atol=1e-9)
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_a_series_links_only_the_rows_of_one_group():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.integers(30, size=80), rng.integers(5, size=80)]).astype(float)
    time, groups = columns_of(points)
    series = Series(time, groups)
    scaled = time.axis.scale(time.values)
    gaps = np.concatenate([np.diff(np.unique(scaled[groups.ranks == k])) for k in range(5)])
    usual = np.minimum(gaps, 3 * np.median(gaps)).mean()
    expected = np.exp(-np.abs(scaled - scaled[:, None]) / (3 * usual))
    expected *= groups.ranks == groups.ranks[:, None]
    found = series.covariance(3)(np.eye(series.sites.max() + 1))
    np.testing.assert_allclose(found[np.ix_(series.sites, series.sites)], expected, atol=1e-5)
