"""Compute the rows that are missing, once those of other code have been checked."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache

from pipeline.planning.definition import digest
from pipeline.planning.plan import Plan
from pipeline.record.results import Record
from pipeline.running import executors
from pipeline.running.computing import compute
from pipeline.running.executors import Executor
from pipeline.system.console import say, warn
from pipeline.system.files import locked, writing


def compute_missing(plan: Plan) -> int:
    """Returns the number of failed rows in this process's share, old and new."""
    with _own_lock(plan, plan.config.shard or (0, 1)), ExitStack() as stack:
        _refuse_unwritable(plan)
        # Started on first use, since a finished run needs no Ray.
        executor = cache(lambda: stack.enter_context(executors.start(plan)))
        record = Record.read(plan)
        if record.witnesses().any():
            # The first shard to get here does this for them all.
            with _own_lock(plan, "witnesses"):
                record = _compare_code(plan, executor)
        missing = record.missing()
        failures = int((record.failed() & ~missing).sum())
        # Rows that failed before may well fail again, which says nothing of the rest.
        errors = record.stored["error"]
        retrying = plan.config.retry_failed or 0 < errors.count() < len(errors)
        del record, errors
        say(f"{plan.experiment.name}: {missing.sum():,} rows to compute.")
        if missing.any():
            failures += compute(plan, missing, executor(), retrying=retrying)
        if plan.config.settle.minutes and not plan.config.shard:
            from pipeline.running.settle import settle

            settle(plan, executor)
        return failures


def _own_lock(plan: Plan, work: object) -> AbstractContextManager[None]:
    """Held by whoever does this work on these series, and so no bar to other configs."""
    keys = sorted({series.key for series in plan.series})
    return locked(plan.folder / ".locks" / digest(keys, work))


def _compare_code(plan: Plan, executor: Callable[[], Executor]) -> Record:
    record = Record.read(plan)
    if not (witnesses := record.witnesses()).any():
        return record
    say(f"The code has changed. Recomputing {witnesses.sum():,} stored rows to compare.")
    compute(plan, witnesses, executor())
    record = Record.read(plan)
    if retired := record.set_aside():
        warn(f"{retired:,} stored rows do not match what this code gives, and are redone.")
    if kept := record.on_trust():
        warn(
            f"{kept:,} rows of earlier code are kept, since those recomputed agree. If the change "
            "touches only rare replicates, use a new output=."
        )
    return record


def _refuse_unwritable(plan: Plan) -> None:
    probe = plan.folder / "parts" / ".writable"
    with writing(probe) as file:
        file.write(b"\n")
    probe.unlink(missing_ok=True)
