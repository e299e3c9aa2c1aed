"""Compute the rows that are missing, and save them as they come."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from itertools import islice

from pipeline.planning.definition import digest
from pipeline.planning.plan import Plan, Wanted
from pipeline.planning.task import Crash, Outcome, Task
from pipeline.record.results import Record
from pipeline.record.store import PartWriter
from pipeline.running import executors
from pipeline.running.executors import Executor, Finished
from pipeline.system.console import progress, say, warn
from pipeline.system.errors import UserError
from pipeline.system.files import locked, writing
from pipeline.system.interrupts import stop_if_interrupted

_FAILED_ROWS_BEFORE_GIVING_UP = 50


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
        del record
        say(f"{plan.experiment.name}: {missing.sum():,} rows to compute.")
        return failures + (_compute(plan, missing, executor()) if missing.any() else 0)


def _own_lock(plan: Plan, work: object) -> AbstractContextManager[None]:
    """Held by whoever does this work on these series, and so no bar to other configs."""
    keys = sorted({series.key for series in plan.series})
    return locked(plan.folder / ".locks" / digest(keys, work))


def _compare_code(plan: Plan, executor: Callable[[], Executor]) -> Record:
    record = Record.read(plan)
    if not (witnesses := record.witnesses()).any():
        return record
    say(f"The code has changed. Recomputing {witnesses.sum():,} stored rows to compare.")
    _compute(plan, witnesses, executor())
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


def _compute(plan: Plan, wanted: Wanted, executor: Executor) -> int:
    writer = PartWriter(plan.folder)
    # Every series gets its turn before the run is given up.
    patience = max(_FAILED_ROWS_BEFORE_GIVING_UP, len(plan.series))
    retries = getattr(plan.config.executor, "retries", 0)
    total = int(wanted.sum())
    done = failed = 0
    try:
        with progress("Rows", total) as advance:
            for batch in _finish(plan.tasks(wanted), executor, retries):
                stop_if_interrupted()
                for task, outcomes in batch:
                    writer.add(task, outcomes)
                    advance(len(outcomes))
                    done += len(outcomes)
                    failed += sum(outcome.error is not None for outcome in outcomes)
                    if patience <= failed == done < total and not plan.config.retry_failed:
                        raise UserError(
                            f"Stopped early, because the first {done} rows all failed. The last "
                            f"said: {outcomes[-1].error}\nAdd action=replay for a traceback."
                        )
                writer.save_if_due()
    finally:
        writer.save()
    return failed


def _finish(
    tasks: Iterator[Task], executor: Executor, retries: int
) -> Iterator[list[tuple[Task, list[Outcome]]]]:
    """Keep the executor full, and yield what has finished at least once a second or task."""
    again: deque[Task] = deque()
    in_flight = 0
    while True:
        room = max(executor.capacity - in_flight, 0)
        urgent = [again.popleft() for _ in range(min(room, len(again)))]
        for task in (*urgent, *islice(tasks, room - len(urgent))):
            executor.submit(task)
            in_flight += 1
        if not in_flight:
            return
        finished = executor.collect()
        in_flight -= len(finished)
        yield list(_settle(finished, again, retries))


def _settle(
    finished: Finished, again: deque[Task], retries: int
) -> Iterator[tuple[Task, list[Outcome]]]:
    for task, answer in finished:
        if not isinstance(answer, Crash):
            yield task, answer
        elif len(task.series) > 1:
            # Each method alone, so that only the one at fault is recorded as failed.
            again.extend(Task((series,), task.replicate) for series in task.series)
        elif task.crashes < retries:
            again.append(Task(task.series, task.replicate, task.crashes + 1))
        else:
            yield task, [Outcome(error=f"{answer.reason} (attempts: {retries + 1})")]
