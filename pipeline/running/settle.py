"""After the planned replicates, go on with the rows that undecided claims need."""

import time
from collections.abc import Callable

from pipeline.planning.plan import Plan
from pipeline.planning.task import Series
from pipeline.record.results import Record
from pipeline.report.claims import judge
from pipeline.running.computing import compute
from pipeline.running.executors import Executor
from pipeline.system.console import say, warn


def settle(plan: Plan, executor: Callable[[], Executor]) -> None:
    """Each round takes the open comparisons to their next look, which the record alone decides."""
    deadline: float | None = None
    while True:
        record = Record.read(plan)
        results = record.results()
        verdicts = [judge(claim, plan, results) for claim in plan.experiment.claims]
        counts: dict[Series, int] = {}
        for series, count in (need for verdict in verdicts for need in verdict.needs.items()):
            counts[series] = max(count, counts.get(series, 0))
        if not counts or not (wanted := record.missing_below(counts)).any():
            return
        executor()  # Its start-up is no part of the time.
        deadline = deadline or time.monotonic() + 60 * plan.config.settle.minutes
        if time.monotonic() >= deadline:
            warn("The time for settling is spent. The same command goes on from here.")
            return
        claims = sum(bool(verdict.needs) for verdict in verdicts)
        say(
            f"Settling {claims} claim{'s' * (claims > 1)}: {wanted.sum():,} more rows, up to "
            f"{max(counts.values()):,} replicates."
        )
        compute(plan, wanted, executor(), deadline)
