"""After the planned replicates, go on with the rows that undecided claims need."""

import time
from collections.abc import Callable

from pipeline.planning.plan import Plan
from pipeline.record.results import Record
from pipeline.report.claims import Verdict, judge
from pipeline.running.computing import compute
from pipeline.running.executors import Executor
from pipeline.system.console import say, warn


def settle(plan: Plan, executor: Callable[[], Executor]) -> None:
    """Each round takes one claim to its next look: the claim that seems quickest to settle.

    So one that can never be settled holds up no other. The order has no bearing on any verdict.
    """
    deadline: float | None = None
    while True:
        record = Record.read(plan)
        results = record.results()
        verdicts = [judge(claim, plan, results) for claim in plan.experiment.claims]
        waiting = sorted((each for each in verdicts if each.needs), key=_cost)
        needs = ((each, record.missing_below(each.needs)) for each in waiting)
        if not (chosen := next(((each, rows) for each, rows in needs if rows.any()), None)):
            return
        verdict, wanted = chosen
        executor()  # Its start-up is no part of the time.
        deadline = deadline or time.monotonic() + 60 * plan.config.settle.minutes
        if time.monotonic() >= deadline:
            warn("The time for settling is spent. The same command goes on from here.")
            return
        rows, replicates = wanted.sum(), max(verdict.needs.values())
        say(f"Settling, with {rows:,} more rows, up to {replicates:,} replicates: {verdict.claim}")
        compute(plan, wanted, executor(), deadline)


def _cost(verdict: Verdict) -> tuple[float, int]:
    return verdict.seconds, max(verdict.needs.values())
