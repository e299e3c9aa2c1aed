"""How often a claim that is just false is "reproduced", with and without repeated looks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import plan_of

from pipeline.planning.experiment import Claim
from pipeline.report.claims import judge
from pipeline.report.claims.intervals import Estimate, Scores
from pipeline.report.claims.looks import risk_at


def scores(values, share=1.0):
    return Scores.of(np.asarray(values, float).reshape(len(values), -1), share)


@settings(max_examples=30)
@given(st.integers(50, 400).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n))))
def test_a_rates_interval_is_clopper_and_pearsons(counts):
    estimate = Estimate.mean(scores(np.arange(counts[1]) < counts[0]))
    exact = stats.binomtest(*counts).proportion_ci()
    ends = estimate.bound(-1, 0.025), estimate.bound(1, 0.025)
    assert ends == pytest.approx(tuple(exact), abs=3e-4)
    assert 0 <= ends[0] <= ends[1] <= 1


def rate(p, cells=1):
    return lambda rng, n: Estimate.mean(scores(rng.random((n, cells)) < p, 1 / cells))


def pair(kind, p, q, together):
    def estimate(rng, n):
        u = rng.random(n)
        return kind(scores(u < p), scores((u if together else rng.random(n)) < q))

    return estimate


CASES = {
    "rate 0.005": (rate(0.005), 0.005),
    "rate 0.05": (rate(0.05), 0.05),
    "rate 0.5": (rate(0.5), 0.5),
    "rate 0.96": (rate(0.96), 0.96),
    "rate 0.995": (rate(0.995), 0.995),
    "pooled rate 0.01": (rate(0.01, 5), 0.01),
    "rare difference": (pair(Estimate.difference, 0.03, 0.01, False), 0.02),
    "nested difference": (pair(Estimate.difference, 0.54, 0.5, True), 0.04),
    "no difference": (pair(Estimate.difference, 0.97, 0.97, False), 0),
    "ratio of rare rates": (pair(Estimate.ratio, 0.06, 0.03, False), 2),
    "nested ratio": (pair(Estimate.ratio, 0.08, 0.1, True), 0.8),
    "ratio near 1": (pair(Estimate.ratio, 0.95, 0.99, True), 0.95 / 0.99),
    "squared errors": (lambda rng, n: Estimate.mean(scores(rng.normal(size=n) ** 2)), 1),
}


def false_rates(name, n, runs):
    """With the limit at the truth, for at_least and for at_most."""
    (draw, truth), rng = CASES[name], np.random.default_rng(0)
    estimates = [draw(rng, n) for _ in range(runs)]
    sure = [[e is not None and e.doubt(truth, s) <= risk_at(0) for s in (-1, 1)] for e in estimates]
    return np.mean(sure, axis=0)


@pytest.mark.parametrize("n", [50, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_one_look(name, n):
    assert false_rates(name, n, 1000).max() <= stats.binom.ppf(0.999, 1000, 0.025) / 1000 < 0.05


def test_the_risks_of_all_looks_sum_to_less_than_five_percent():
    assert sum(map(risk_at, range(10_000))) < 0.05


def false_rate_with_looks(check, chances, runs, doublings=6):
    plan, rng = plan_of("toy", "replicates=50", "settle.minutes=1"), np.random.default_rng(0)
    n, claim = (
        50 << doublings,
        Claim(text="", checks=[{"methods": ["plain"], "values": [0]} | check]),
    )
    rows = pd.DataFrame({"method": np.repeat(["plain", "noisy"], n), "replicate": [*range(n)] * 2})
    rows = rows.assign(panel="mean", value=0.0, seconds=1.0, error=None)
    verdicts = [
        judge(claim, plan, rows.assign(pvalue=1.0 * (rng.random(2 * n) >= np.repeat(chances, n))))
        for _ in range(runs)
    ]
    return np.mean([each.verdict == "reproduced" for each in verdicts])


LOOKS = {
    "rate": ({"at_most": 0.5}, [0.5, 0.5]),
    "difference": ({"minus": {"methods": ["noisy"]}, "at_least": 0.1}, [0.5, 0.4]),
    "ratio": ({"over": {"methods": ["noisy"]}, "at_most": 2}, [0.2, 0.1]),
}


@pytest.mark.parametrize(
    "runs", [pytest.param(80, marks=pytest.mark.slow), pytest.param(400, marks=pytest.mark.long)]
)
@pytest.mark.parametrize("name", LOOKS)
def test_seven_looks(name, runs):
    assert false_rate_with_looks(*LOOKS[name], runs) <= stats.binom.ppf(0.99, runs, 0.045) / runs
