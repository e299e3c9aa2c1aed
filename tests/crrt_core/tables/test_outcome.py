"""Censored times are one outcome, and an outcome that z determines is noted."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from crrt_core import crrt, select
from crrt_core.tables.sample import read_sample

pytestmark = pytest.mark.filterwarnings("ignore:y was read as censored")

_rng = np.random.default_rng(0)
Z = _rng.normal(size=(200, 3))
X = Z[:, 0] + _rng.normal(size=200)
TIMES = np.ceil(10 * _rng.exponential(np.exp(X)))
ENDS = _rng.integers(1, 40, 200)
SURVIVAL = np.rec.fromarrays([TIMES <= ENDS, np.minimum(TIMES, ENDS)], names="died,days")


def test_the_scores_of_a_group_add_up_to_its_expected_less_its_observed_events():
    scores, group = read_sample(X, SURVIVAL, None, "raise").y, X > 0
    expected = sum(group[SURVIVAL.days >= day].mean() for day in SURVIVAL.days[SURVIVAL.died])
    assert scores[group].sum() == pytest.approx(expected - SURVIVAL.died[group].sum())
    censored = (
        stats.CensoredData.right_censored(part.days, ~part.died)
        for part in (SURVIVAL[group], SURVIVAL[~group])
    )
    assert scores[group].sum() > 0 > stats.logrank(*censored).statistic


def test_given_z_the_scores_are_those_of_a_cox_model():
    def log_likelihood(slope):
        risks = np.exp(slope * Z[:, 0])
        return np.sum(np.log(risks / (at_risk @ risks))[SURVIVAL.died])

    at_risk = SURVIVAL.days >= SURVIVAL.days[:, None]
    risks = np.exp(optimize.minimize_scalar(lambda slope: -log_likelihood(slope)).x * Z[:, 0])
    expected = risks * ((SURVIVAL.died / (at_risk @ risks)) @ at_risk) - SURVIVAL.died
    scores = read_sample(X, SURVIVAL, Z[:, :1], "raise").y
    np.testing.assert_allclose(scores, expected, atol=0.02)  # up to a faint ridge
    assert np.abs(read_sample(X, SURVIVAL, None, "raise").y - expected).max() > 0.5


@pytest.mark.parametrize("fields", [["died", "days"], ["days", "died"]])
def test_censored_times_are_one_outcome(fields):
    result = crrt(X, SURVIVAL[fields], Z, rng=0)
    assert (result.pvalue, result.y_name) == (0.005, "days")
    assert "censored times" in result.notes[0]
    assert 0 in select(np.column_stack([X, Z]), SURVIVAL[fields], rng=0).selected


def test_a_frame_of_a_boolean_and_a_number_stays_two_outcomes():
    assert read_sample(X, pd.DataFrame(SURVIVAL), Z, "raise").y.shape == (200, 2)


SITE = np.arange(200) // 50
WIDE = pd.DataFrame(Z * [1, 1e9, 1e-9]).assign(site=pd.Categorical(SITE), again=Z[:, 0], one=1)


@pytest.mark.parametrize(
    ("y", "noted"),
    [
        (2 * Z[:, 0] - Z[:, 1] + 1e6, True),
        (Z.sum(axis=1).astype(np.float32), True),
        (Z[:, 2] + SITE**2, True),
        (SITE > 1, True),
        (Z[:, :2] + Z[:, 2:], True),
        (Z.sum(axis=1) + 1e-4 * X, False),
        (np.where(SITE == 0, 0, X), False),
        (np.ones(200), False),
    ],
)
def test_an_outcome_that_z_determines_is_noted(y, noted):
    notes = read_sample(X, y, WIDE, "raise").notes
    assert ["z determines y" in note for note in notes] == [True] * noted


@pytest.mark.parametrize(
    "y", [pd.DataFrame(SURVIVAL), SURVIVAL.astype([("died", int), ("days", float)])]
)
def test_an_event_and_a_time_in_another_form_get_a_warning(y):
    with pytest.warns(UserWarning, match="died and days were tested as two separate outcomes"):
        crrt(np.arange(len(y)) % 2, y, None, x_given_z="randomized", rng=0)
