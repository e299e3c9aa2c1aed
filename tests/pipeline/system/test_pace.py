"""The time left, on a clock that the tests set."""

import numpy as np
import pytest

from pipeline.system.pace import Pace


def estimates(rates, cycle=1):
    """What is shown after each second, and what was truly left."""
    pace, done = Pace(int(sum(rates)), cycle), np.cumsum(rates).astype(int)
    shown = [
        (pace.seconds_left(now, count), len(rates) - 1 - now) for now, count in enumerate(done)
    ]
    return [(now, left, truth) for now, (left, truth) in enumerate(shown) if left is not None]


def test_nothing_is_shown_until_a_slow_start_is_over():
    shown = estimates([0] * 20 + [5] + [0] * 30 + [5, 20] + [100] * 200)
    assert 53 < shown[0][0] < 180
    assert all(left == pytest.approx(truth, rel=0.15) for _, left, truth in shown)


def test_nothing_is_shown_before_the_costly_part_of_a_cycle_has_had_its_turn():
    shown = estimates(([50] * 30 + [1] * 30) * 20, cycle=1530)
    assert shown[0][0] > 120
    assert shown[0][1] == pytest.approx(shown[0][2], rel=0.3)


def test_compiling_withdraws_the_estimate():
    pace = Pace(1000)
    assert [pace.seconds_left(now, now + 1) for now in range(20)][-1] == 980
    pace.restart()
    assert pace.seconds_left(21, 22) is None
