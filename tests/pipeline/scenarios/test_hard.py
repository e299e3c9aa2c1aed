"""The hard tables with proxies, and with columns to select from."""

import numpy as np
import pytest

from pipeline import methods
from pipeline.scenarios import hard


def test_a_proxy_measures_the_pattern_and_nothing_else():
    plain, data = (
        hard.simulate(np.random.default_rng(0), table="step", n=5000, proxies=k) for k in (0, 2)
    )
    is_high = data.z["z0"] > 0.3
    within = data.z[["proxy0", "proxy1"]].assign(x=data.x, y=data.y)[is_high]
    np.testing.assert_array_equal(data.y, plain.y)
    np.testing.assert_allclose(within.cov(), np.eye(4), atol=4 * (2 / len(within)) ** 0.5)
    assert within.mean().abs().between(1.4, 9.1).all()


def test_only_the_signals_move_y_and_only_the_nulls_share_its_pattern():
    rng = np.random.default_rng(0)
    data = hard.many_columns(rng, table="step", n=5000, nulls=2, signals=2, effect=20)
    design = np.column_stack([data.x, data.z["z0"] > 0.3, np.ones(5000)])
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    scores = np.linalg.lstsq(design, data.y)[0] / errors
    np.testing.assert_allclose(scores[:4], 20 * data.truth[0], atol=4)
    np.testing.assert_array_equal(np.corrcoef(design[:, :5].T)[4, :4] > 0.5, ~data.truth[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("has_note", [False, True])
def test_a_false_discovery_is_silent_only_without_a_note(has_note):
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 200, 2))
    y = x.sum(axis=1) + rng.normal(size=200)
    if has_note:
        z[:, 0] = rng.normal(x[:, 0], 0.01)
    truth = np.array([True, False]), None  # which calls the second signal false
    rates = methods.select(x, y, z, x_given_z=None, truth=truth, rng=rng, fdr=0.05, among_x=True)
    assert rates["false_discovery_rate"] >= 0.5
    assert rates["silent_discovery_rate"] == (0 if has_note else 0.5)
