"""Patterns that are spread over many columns."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from crrt_core import crrt, fit_x_given_z

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def any_out_of_range(rng):
    z = rng.normal(size=(300, 8))
    return z, 2.0 * (abs(z) > 2).any(axis=1)


def count_out_of_range(rng):
    z = rng.normal(size=(500, 8))
    return z, 1.2 * (abs(z) > 2).sum(axis=1)


def slight_curves(rng):
    z = rng.uniform(-1, 1, (500, 30))
    return z, 0.4 * abs(z).sum(axis=1)


def any_diagnosis(rng):
    codes = rng.integers(25, size=(500, 4))
    return pd.DataFrame(codes).astype("category"), 2.0 * (codes < 3).any(axis=1)


def tariff(rng):
    codes, factors = rng.integers(12, size=(500, 4)), np.geomspace(0.6, 1.7, 12)
    return pd.DataFrame(codes).astype("category"), 2 * factors[codes].prod(axis=1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (any_out_of_range, "subgroup"),
        (count_out_of_range, "subgroup"),
        (slight_curves, "a curve in each of"),
        (any_diagnosis, "the combined effect"),
        (tariff, "the combined effect"),
    ],
)
def test_it_finds_the_pattern_and_holds_its_level(make, words, assert_found):
    assert_found(make, words)


def test_the_curve_of_a_logistic_x_and_y_seldom_brings_a_note():
    rng, found = np.random.default_rng(0), []
    for _ in range(12):
        codes = rng.integers(5, size=(4000, 3))
        x, y = rng.logistic(size=(2, 4000)) < np.linspace(-0.8, 0.6, 5)[codes].sum(axis=1)
        y |= x & (rng.random(4000) < expit(-2))
        found.append(crrt(x, y, pd.DataFrame(codes).astype("category"), n_resamples=19, rng=rng))
    assert any("the combined effect" in "; ".join(each.adjusted_for) for each in found)
    assert sum(bool(each.notes) for each in found) <= stats.binom.isf(1e-3, 12, 0.05)


def test_a_stored_law_follows_the_combined_effect_in_new_rows():
    rng = np.random.default_rng(0)
    (old, mean), (new, true) = tariff(rng), tariff(rng)
    law = pickle.loads(pickle.dumps(fit_x_given_z(rng.normal(mean, 0.2), old)))
    design = pd.get_dummies(new).to_numpy(float)
    best_lines = design @ np.linalg.lstsq(design, true, rcond=None)[0]
    assert np.var(law(new).mean() - true) < np.var(best_lines - true) / 2
