"""Serial numbers in z: close ones share a site or a batch, and equal ones a household."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from crrt_core import crrt
from crrt_core.regression.adjusting.adjustment import Adjustment
from crrt_core.regression.adjusting.fit import Fit, Target
from crrt_core.regression.adjusting.variables import Rows, Sorted, variables_of
from pipeline.scenarios import public

pytestmark = pytest.mark.filterwarnings("ignore:z acts on", "ignore:Rows that")
GUARDED = "what rows that are close in id may share"
SPARSE = "most of its values have only one row"


def register(rng, own=0.0, batch=0.0, step=0.0, effect=0.0, n=500, size=4000):
    """A sample, with repeats, from numbered households that have levels and come in batches."""
    link, ids = np.exp(-n / size / 6), rng.integers(size, size=n)
    batches = signal.lfilter([np.sqrt(1 - link**2)], [1, -link], rng.normal(size=size))
    shared = (own * rng.normal(size=size) + batch * batches)[ids] + step * (ids > size / 3)
    age, *noise = rng.normal(size=(3, n))
    x, y = shared + age + noise
    return x, y + effect * noise[0], pd.DataFrame({"id": ids, "age": age})


def results(runs, **kind):
    rng = np.random.default_rng(0)
    return [crrt(*register(rng, **kind), n_resamples=19, rng=rng) for _ in range(runs)]


def rejections(found):
    return sum(each.pvalue <= 0.05 for each in found)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.arange(500), True),
        (np.arange(500) + 10**5 * (np.arange(500) % 4), True),
        (np.arange(500) + 0.5, False),
        (np.arange(500) // 2, False),
        (np.arange(150), False),
        (stats.norm.ppf(np.arange(1, 500) / 500, 3400, 500).round(), False),
        (stats.lognorm.ppf(np.arange(1, 500) / 500, 1, scale=1e5).round(), False),
    ],
    ids=["count", "by site", "fractions", "pairs", "few", "birth weights", "incomes"],
)
def test_measurements_are_not_taken_for_serial_numbers(values, expected):
    z = values[:, None].astype(float)
    assert Sorted(next(variables_of((), z)), Rows(z)).is_serial == expected


@pytest.mark.slow
def test_real_outcomes_that_follow_the_serial_number_finely():
    rng = np.random.default_rng(0)
    tables = (public.simulate(rng, table=table, n=500) for table in ["insured", "obese"] * 60)
    found = [crrt(each.x, each.y, each.z, n_resamples=19, rng=rng) for each in tables]
    assert rejections(found) <= stats.binom.isf(1e-2, 120, 0.15)


def test_a_plain_table_loses_nothing_by_its_serial_number():
    guarded = sum(GUARDED in each.adjusted_for for each in results(30, size=10**6))
    assert guarded <= stats.binom.isf(1e-3, 30, 0.05)


def test_any_finding_in_it_brings_the_offset_and_an_effect_passes_through_whole():
    found = results(20, step=2, effect=0.4, size=10**6)
    assert sum(GUARDED in each.adjusted_for for each in found) >= stats.binom.ppf(1e-3, 20, 0.9)
    assert rejections(found) >= stats.binom.ppf(1e-3, 20, 0.9)
    assert stats.ttest_1samp([each.effect for each in found], 0.4).pvalue > 1e-3


@pytest.mark.parametrize("batch", [0, 1])
def test_households_with_few_repeats_are_offset_with_or_without_spells(batch):
    found = results(30, own=1, batch=batch)
    assert rejections(found) <= stats.binom.isf(1e-3, 30, 0.15)
    silent = rejections(each for each in found if SPARSE not in " ".join(each.notes))
    assert silent <= stats.binom.isf(1e-3, 30, 0.05)


def test_too_few_repeats_for_an_offset_get_a_note_whose_remedy_works():
    rng, warned, errors = np.random.default_rng(0), 0, 0
    for _ in range(12):
        x, y, z = register(rng, own=2, n=1000, size=35_000)
        warned += SPARSE in " ".join(crrt(x, y, z, n_resamples=19, rng=rng).notes)
        rows = z["id"].duplicated(keep=False).to_numpy()
        repeats = z[rows].astype({"id": "category"})
        errors += crrt(x[rows], y[rows], repeats, n_resamples=19, rng=rng).pvalue <= 0.05
    assert warned >= stats.binom.ppf(1e-3, 12, 0.8)
    assert errors <= stats.binom.isf(1e-3, 12, 0.08)


def test_the_two_offsets_together_are_symmetric_and_cancel_nothing_twice():
    x, y, z = register(np.random.default_rng(0), own=1, batch=1)
    adjustment = Adjustment(Fit(z.to_numpy(), (), [Target(x, True, True), Target(y, True)], True))
    adjusted, ids = adjustment.adjusted(), z["id"].to_numpy()
    assert adjustment.spell
    assert adjustment.kin
    matrix = adjusted.offset(adjusted.span.project(np.eye(500)))
    gaps, weights = np.abs(ids - ids[:, None]), np.outer(adjusted.root, adjusted.root)
    assert np.abs(matrix - matrix.T).max() < 1e-3
    for covariance in (gaps == 0, np.exp(-gaps / 48)):
        assert abs(np.sum(matrix * covariance * weights)) < np.linalg.norm(matrix)


def test_a_broad_pattern_is_not_cancelled_twice_by_kin_and_trees_beside_spells():
    rng = np.random.default_rng(0)
    tables = (public.simulate(rng, table="calls", n=500) for _ in range(60))
    found = [crrt(each.x, each.y, each.z, n_resamples=19, rng=rng) for each in tables]
    with_both = [
        each
        for each in found
        if all(words in " ".join(each.adjusted_for) for words in ("are close in", "agree on"))
    ]
    assert len(with_both) >= 10
    assert rejections(with_both) <= stats.binom.isf(1e-3, len(with_both), 0.05)
