"""Rates, intervals and verdicts, against SciPy and against rows whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import plan_of

from pipeline.planning.experiment import Claim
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
    row = paired_differences(plan_of("toy"), rows(plain=first, noisy=second)).iloc[0]
    paired = stats.ttest_rel(1.0 * (first <= 0.05), 1.0 * (second <= 0.05))
    assert row["difference"] == pytest.approx(0.06)
    assert row["difference"] / row["standard_error"] == pytest.approx(paired.statistic)


MINUS = {"methods": ["plain"], "minus": {"methods": ["noisy"]}}
YES, NO, UNSURE = "reproduced", "not reproduced", "inconclusive"


@pytest.fixture(scope="module")
def plan():
    return plan_of("toy", "replicates=400")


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


@pytest.mark.parametrize(
    ("failing", "check", "verdict"),
    [
        ("method == 'plain'", {"at_most": 0.5}, UNSURE),
        ("method == 'noisy'", {"methods": ["plain"], "at_most": 0.5}, YES),
        ("value == 0", {"values": [0.5], "minus": {"values": [0]}, "at_most": 0.5}, UNSURE),
        ("method == 'noisy'", MINUS | {"at_most": 0.5}, UNSURE),
    ],
)
def test_failed_rows_leave_open_just_the_claims_that_use_them(plan, failing, check, verdict):
    results = rows(plain=rejecting(20, 400), noisy=rejecting(20, 400))
    results.loc[results.eval(f"{failing} and replicate < 10"), ["pvalue", "error"]] = np.nan, "bad"
    assert judge(Claim(text="", checks=[check]), plan, results).verdict == verdict


def test_a_users_own_rate_is_never_certain(plan):
    results = rows(plain=rejecting(0, 60)).assign(covered=1.0)
    check = {"methods": ["plain"], "values": [0], "measure": "covered", "at_least": 0.97}
    verdict = judge(Claim(text="", checks=[check]), plan, results)
    assert verdict.verdict == UNSURE
    assert "interval 0.94 to 1.00" in verdict.evidence[0]


def test_a_verdict_is_a_sentence_with_the_interval_that_decided():
    words = "+method.plain.label=the z test", "+experiment.sweep.phrase='an effect of {}'"
    plan = plan_of("toy", "replicates=400", "+experiment.panels.mean.label=Normal", *words)
    results = rows(plain=rejecting(20, 400), noisy=rejecting(20, 400))

    def evidence(**check):
        return judge(Claim(text="", checks=[check]), plan, results).evidence[0]

    low, high = stats.binomtest(20, 400).proportion_ci(0.95)
    assert evidence(methods=["plain"], values=[0.5], at_most=0.1) == (
        "In the panel “Normal”, with an effect of 0.5, the z test rejects 5.0% "
        f"(95% interval {low:.1%} to {high:.1%}), below 10%."
    )
    low, high = stats.binomtest(20, 400).proportion_ci(1 - 0.05 / 4)
    assert (
        f"(98.8% interval {low:.1%} to {high:.1%}), below the limit of 20%. All 4 cases fail."
        in (evidence(at_least=0.2))
    )


def test_a_claim_at_another_level_than_the_run_says_so(plan):
    results = rows(plain=rejecting(20, 400), noisy=rejecting(20, 400))
    claim = Claim(text="", checks=[{"at_most": 0.5}], alpha=0.01)
    assert judge(claim, plan, results).evidence[-1] == "This claim speaks of the level 0.01."


def test_rows_without_the_measure_leave_a_claim_open(plan):
    results = rows(plain=rejecting(20, 400), noisy=rejecting(20, 400))
    results.loc[results.eval("method == 'noisy' and replicate >= 300"), "pvalue"] = np.nan
    verdict = judge(Claim(text="", checks=[{"at_most": 0.5}]), plan, results)
    assert verdict.verdict == UNSURE
    assert "100 of 400 replicates give no finite number" in verdict.evidence[-1]


@pytest.mark.parametrize(("pool", "verdict"), [([], NO), (["values"], YES)])
def test_the_values_of_a_baseline_are_compared_one_by_one(pool, verdict):
    plan = plan_of("toy", "replicates=400", "experiment.sweep.values=[0,0.5,1]")
    strong = rows(plain=rejecting(300, 400)).query("value == 0").assign(value=1.0)
    results = pd.concat([rows(plain=rejecting(0, 400)), strong], ignore_index=True)
    results.loc[results["value"] == 0.5, "pvalue"] = rejecting(200, 400)
    check = {"methods": "plain", "values": 0.5, "minus": {"values": [0, 1]}, "at_least": 0}
    assert judge(Claim(text="", checks=[check | {"pool": pool}]), plan, results).verdict == verdict


@pytest.mark.parametrize(
    ("more", "verdict"),
    [({}, YES), ({"pool": ["panels"]}, YES), ({"panels": ["mean", "alone"]}, UNSURE)],
)
def test_a_panel_without_the_baseline_is_never_compared_with_another(more, verdict):
    panel = "+experiment.panels.alone={scenario:shifted,methods:[plain],parameters:{n:5}}"
    plan = plan_of("toy", "replicates=400", panel)
    both = rows(plain=rejecting(200, 400), noisy=rejecting(150, 400))
    results = pd.concat([both, rows(plain=rejecting(0, 400)).assign(panel="alone")])
    claim = Claim(text="", checks=[MINUS | {"at_least": 0} | more])
    assert judge(claim, plan, results.reset_index(drop=True)).verdict == verdict
