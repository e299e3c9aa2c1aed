"""Each person may have good and bad weeks of their own, which move x and y alike."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from crrt_core import crrt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CLOSE = "what rows that are close in week for the same person share"
WEEKS = {
    "counted": lambda week, person, rng: week,
    "dated": lambda week, person, rng: pd.to_datetime(7 * week + 3 * person, unit="D"),
    "irregular": lambda week, person, rng: week + rng.random(len(week)),
}


def diaries(rng, weeks=20, clock="counted", shared=1.0, effect=0.0, n=1000):
    person, week = np.divmod(np.arange(n), weeks)
    mood = signal.lfilter([0.6], [1, -0.8], rng.normal(size=n))
    noise = rng.normal(size=(2, n))
    x, y = rng.normal(size=n)[person] + shared * mood + noise
    z = pd.DataFrame({"person": pd.Categorical(person), "week": WEEKS[clock](week, person, rng)})
    order = rng.permutation(n)
    return x[order], (y + effect * noise[0])[order], z.iloc[order].reset_index(drop=True)


def results(runs=20, **kind):
    rng = np.random.default_rng(0)
    return [crrt(*diaries(rng, **kind), n_resamples=19, rng=rng) for _ in range(runs)]


@pytest.mark.parametrize("kind", [*({"clock": each} for each in WEEKS), {"weeks": 200}], ids=str)
def test_each_persons_own_spells_are_mostly_offset_and_named(kind):
    found = results(**kind)
    assert sum(CLOSE in each.adjusted_for for each in found) >= stats.binom.ppf(1e-3, 20, 0.9)
    errors = [each for each in found if each.pvalue <= 0.05]
    assert len(errors) <= stats.binom.isf(1e-3, 20, 0.15)
    assert sum(not each.notes for each in errors) <= stats.binom.isf(1e-3, 20, 0.05)


def test_an_effect_passes_through_whole():
    found = results(effect=0.6)
    assert stats.ttest_1samp([each.effect for each in found], 0.6).pvalue > 1e-3
    assert sum(each.pvalue <= 0.05 for each in found) >= stats.binom.ppf(1e-3, 20, 0.9)


def test_a_plain_panel_is_left_alone():
    offset = sum(CLOSE in each.adjusted_for for each in results(40, shared=0))
    assert offset <= stats.binom.isf(1e-3, 40, 0.03)
