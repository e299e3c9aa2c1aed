"""Going on after the planned replicates, until claims are settled."""

import re
import shlex

import pandas as pd
import pytest
from support import finish, record, results, start, stored

from pipeline.running import computing
from pipeline.system.errors import UserError


def claims(*checks):
    return f"experiment.claims=[{','.join(f'{{text:t,checks:[{{{each}}}]}}' for each in checks)}]"


# The plain test's power at 0.5 is 0.475.
OPEN = (
    "replicates=50",
    claims("methods:[plain],values:[0.5],at_least:0.38", "values:[0],at_most:0.5"),
)
ENDLESS = "replicates=50", claims("methods:[plain],values:[0],at_least:0.049,at_most:0.051")


def counts(rows):
    return rows.groupby(["method", "value"]).size().to_dict()


def verdicts():
    return pd.read_csv("results/toy/verdicts.csv")


def test_the_command_that_a_verdict_gives_settles_it_with_only_the_rows_it_needs(
    run, main, no_figures
):
    output = run(*OPEN)
    planned = results()
    assert list(verdicts()["verdict"]) == ["inconclusive", "reproduced"]
    advice = re.search(
        r"about [\d,]+ more replicates .* about 1 minute .*: python -m pipeline (.*)", output
    )
    main(*shlex.split(advice[1]), "executor=serial", "tracking.enabled=false")
    assert list(verdicts()["verdict"]) == ["reproduced", "reproduced"]
    sizes = counts(results())
    extra = sizes.pop(("plain", 0.5))
    assert set(sizes.values()) == {50}
    assert extra in [50 << k for k in range(1, 8)]
    assert f"after {extra:,} replicates" in verdicts()["evidence"][0]

    main("action=report", "tracking.enabled=false")
    assert verdicts()["verdict"][0] == "reproduced"
    assert "Settling" not in run(*OPEN, "settle.minutes=5")
    run(*OPEN)
    assert results().equals(planned)


def test_it_stops_when_the_time_is_spent_and_resumes(run, no_figures, monkeypatch):
    """On a clock that gains a second for each task."""
    clock = iter(range(10**9))
    fake = type("Clock", (), {"monotonic": staticmethod(lambda: next(clock))})
    monkeypatch.setattr(computing, "time", fake)
    monkeypatch.setattr("pipeline.running.settle.time", fake)
    assert "time for settling is spent" in run(*ENDLESS, "settle.minutes=2")
    first = len(stored("results")) - 200
    assert 100 < first <= 120
    run(*ENDLESS, "settle.minutes=2")
    rows = stored("results")
    assert 100 < len(rows) - 200 - first <= 120
    assert not rows.duplicated(["key", "replicate"]).any()


def test_a_hopeless_claim_holds_up_no_other(run, no_figures, monkeypatch):
    rounds = []

    def compute(plan, wanted, *rest):
        rounds.append({plan.series[k].value for k in wanted.any(axis=1).nonzero()[0]})
        if rounds[-1] != {0.5}:
            raise UserError("Enough.")
        return computing.compute(plan, wanted, *rest)

    monkeypatch.setattr("pipeline.running.settle.compute", compute)
    hopeless = "methods:[plain],values:[0],at_least:0.0399,at_most:0.0401"
    both = claims(hopeless, "methods:[plain],values:[0.5],at_least:0.38")
    run("replicates=50", both, "settle.minutes=5", status=2)
    assert (rounds[0], rounds[-1]) == ({0.5}, {0})


@pytest.mark.parametrize(
    "overrides",
    [[claims("measure:absent,at_most:1")], [*OPEN, "only.methods=noisy"], [*OPEN, "shard=0/2"]],
)
def test_it_computes_nothing_that_cannot_help(run, no_figures, overrides):
    assert "Settling" not in run(*overrides, "settle.minutes=1")


@pytest.mark.slow
def test_on_ray_it_gives_the_serial_rows(tmp_path):
    finish(start(tmp_path, *OPEN, "settle.minutes=5", "output=serial"))
    assert "Settling" in finish(start(tmp_path, *OPEN, "settle.minutes=5", "executor=ray"))
    assert record(tmp_path / "results", "toy").equals(record(tmp_path / "serial", "toy"))
