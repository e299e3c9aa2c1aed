"""Run tasks on an executor, retry those that are lost, and save the rows as they come."""

import math
import time
from collections import deque
from collections.abc import Iterator
from itertools import islice, takewhile

from pipeline.planning.plan import Plan, Wanted
from pipeline.planning.task import Crash, Outcome, Task
from pipeline.record.store import PartWriter
from pipeline.running.compiler import has_compiled_since
from pipeline.running.executors import Executor, Finished
from pipeline.system.console import progress
from pipeline.system.errors import UserError
from pipeline.system.interrupts import stop_if_interrupted

_FAILED_ROWS_BEFORE_GIVING_UP = 50


def compute(
    plan: Plan,
    wanted: Wanted,
    executor: Executor,
    deadline: float = math.inf,
    *,
    retrying: bool = False,
) -> int:
    """Starts no task after the deadline. Returns the number of rows that failed."""
    tasks = takewhile(lambda _: time.monotonic() < deadline, plan.tasks(wanted))
    writer = PartWriter(plan.folder)
    # Every series gets its turn before the run is given up.
    patience = max(_FAILED_ROWS_BEFORE_GIVING_UP, len(plan.series))
    retries = getattr(plan.config.executor, "retries", 0)
    total, cycle = int(wanted.sum()), int(wanted.any(axis=1).sum())
    done = failed = 0
    try:
        with progress("Rows", total, cycle, has_compiled_since) as advance:
            for batch in _finish(tasks, executor, retries):
                stop_if_interrupted()
                for task, outcomes in batch:
                    writer.add(task, outcomes)
                    advance(len(outcomes))
                    done += len(outcomes)
                    failed += sum(outcome.error is not None for outcome in outcomes)
                    if patience <= failed == done < total and not retrying:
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
        yield list(_resolve(finished, again, retries))


def _resolve(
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
