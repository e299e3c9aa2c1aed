"""Rates, intervals and verdicts, against SciPy and against rows whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import plan_of

from pipeline.planning.config import Claim
from pipeline.record.summary import paired_differences, summarise
from pipeline.report.claims import judge


def rows(**pvalues):
    """The same p-values at both swept values of the toy."""
    frames = [
        pd.DataFrame({"pvalue": each, "replicate": range(len(each))}).assign(
            panel="mean", value=value, method=method, seconds=lambda f: 1 + f["pvalue"], error=None
        )
        for method, each in pvalues.items()
        for value in (0.0, 0.5)
    ]
    return pd.concat(frames, ignore_index=True)


def rejecting(count, among):
    return np.where(np.arange(among) < count, 0.05, 0.055)


@given(st.integers(1, 300).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n))))
def test_the_interval_is_wilsons(counts):
    row = summarise(rows(plain=rejecting(*counts)), 0.05).iloc[0]
    expected = stats.binomtest(*counts).proportion_ci(method="wilson")
    assert (row["wilson_low"], row["wilson_high"]) == pytest.approx(tuple(expected), abs=1e-12)
    deviation = stats.binom.std(counts[1], row["rejection_rate"]) / counts[1]
    assert row["standard_error"] == pytest.approx(deviation)


def test_differences_are_paired():
    first, second = rejecting(30, 100), rejecting(24, 100)
    row = paired_differences(rows(plain=first, noisy=second), ["rejection_rate"], 0.05).iloc[0]
    paired = stats.ttest_rel(1.0 * (first <= 0.05), 1.0 * (second <= 0.05))
    assert row["difference"] == pytest.approx(0.06)
    assert row["difference"] / row["standard_error"] == pytest.approx(paired.statistic)


MINUS = {"methods": ["plain"], "minus": {"methods": ["noisy"]}}
YES, NO, UNSURE = "reproduced", "not reproduced", "inconclusive"


@pytest.fixture(scope="module")
def plan():
    return plan_of("toy")


@pytest.mark.parametrize(
    ("check", "counts", "verdict"),
    [
        ({"at_most": 0.1}, (20, 20, 400), YES),
        ({"at_most": 0.1}, (20, 38, 400), UNSURE),
        ({"at_most": 0.1}, (20, 80, 400), NO),
        ({"at_most": 0.1, "holds": "somewhere"}, (20, 80, 400), YES),
        ({"at_most": 0.1, "holds": "somewhere"}, (80, 80, 400), NO),
        ({"at_most": 0.3, "pool": ["methods"]}, (0, 160, 400), YES),
        ({"at_least": 0.1, "at_most": 0.2}, (20, 60, 400), NO),
        ({"at_most": 0.9}, (0, 0, 20), UNSURE),
        ({"at_most": 0.02}, (0, 0, 100), UNSURE),
        (MINUS | {"at_least": 0}, (212, 200, 400), YES),  # only pairing can tell these apart
        (MINUS | {"at_least": 0}, (180, 200, 400), NO),
        (
            {"methods": ["plain"], "over": {"methods": ["noisy"]}, "at_least": 1.5},
            (200, 100, 400),
            YES,
        ),
        (
            {"methods": ["plain"], "over": {"methods": ["noisy"]}, "at_least": 3},
            (200, 100, 400),
            NO,
        ),
        ({"measure": "absent", "at_least": 0}, (20, 20, 400), UNSURE),
    ],
)
def test_verdicts(plan, check, counts, verdict):
    results = rows(plain=rejecting(counts[0], counts[2]), noisy=rejecting(counts[1], counts[2]))
    assert judge(Claim(text="", checks=[check]), plan, results).verdict == verdict


def test_a_claim_needs_all_its_rows(plan):
    claim = Claim(text="", checks=[{"at_most": 0.5}])
    assert judge(claim, plan, rows(plain=rejecting(20, 400))).verdict == UNSURE


def test_failed_rows_leave_a_claim_open(plan):
    results = rows(plain=rejecting(20, 400), noisy=rejecting(20, 400))
    results.loc[:19, ["pvalue", "error"]] = np.nan, "failed"
    assert judge(Claim(text="", checks=[{"at_most": 0.5}]), plan, results).verdict == UNSURE
