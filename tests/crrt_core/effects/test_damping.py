"""The interval allows for the part of an effect that the trees' patches take."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import crrt
from crrt_core.effects.curve import Curve
from pipeline.scenarios import hard

SIDES = st.sampled_from(["two-sided", "greater", "less"])


@settings(max_examples=50)
@given(st.floats(-6, 6), st.floats(1, 3), st.floats(1, 2), SIDES)
def test_it_holds_the_effects_that_some_damping_would_bring_into_the_plain_interval(
    score, damping, scatter, side
):
    curve = Curve(np.array([score, 1, 1, 0, 0]), None, 0.5, 2.0, side).allowing(damping, scatter)
    margin = 2 * scatter * stats.norm.ppf(0.975 if side == "two-sided" else 0.95)
    ends = np.outer(np.linspace(1, damping, 9), 0.5 + 2 * score + np.array([-margin, margin]))
    low, high = curve.interval(0.95)
    assert curve.estimate == pytest.approx(0.5 + 2 * score)
    assert low == (-np.inf if side == "less" else pytest.approx(ends.min(), abs=1e-5))
    assert high == (np.inf if side == "greater" else pytest.approx(ends.max(), abs=1e-5))
    for end in filter(np.isfinite, (low, high)):
        assert curve.pvalue(end) == pytest.approx(0.05, abs=1e-5)
    assert curve.pvalue(0) == replace(curve, damping=1).pvalue(0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:z acts on")
def test_a_moderate_effect_on_an_intricate_table_is_covered():
    runs, covered = 150, 0
    for seed in range(runs):
        data = hard.simulate(np.random.default_rng(seed), table="smooth", n=500, effect=5)
        low, high = crrt(data.x, data.y, data.z, rng=0).confidence_interval()
        covered += low <= data.truth <= high
    assert covered >= stats.binom.ppf(0.001, runs, 0.95)
