"""The rough maps."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pipeline.scenarios import hard
from pipeline.scenarios.maps import MAPS, gaussian_field


def test_a_field_has_its_covariance():
    rng, places, count = np.random.default_rng(0), np.array([[0, 0], [0.05, 0], [0.1, 0.2]]), 4000
    fields = np.array([gaussian_field(rng, places, 0.1) for _ in range(count)])
    expected = np.exp(-cdist(places, places) / 0.1)
    np.testing.assert_allclose(np.cov(fields.T), expected, atol=4 * (2 / count) ** 0.5)


@pytest.mark.parametrize("name", MAPS)
def test_x_and_y_share_only_what_close_rows_do(name):
    n = 3000
    data = hard.simulate(np.random.default_rng(0), table=name, n=n)
    places = data.z[["east", "north"]].to_numpy()
    nearest = KDTree(places).query(places, 2)[1][:, 1]
    np.testing.assert_allclose(np.cov(data.x, data.y), [[2, 1], [1, 2]], atol=0.2)
    assert np.mean(data.x * data.y[nearest]) > 0.6
