"""One Ray task per replicate. The driver does this itself, or has actors do it."""

import os
import pickle
import socket
from collections.abc import Callable
from typing import Any, TypeAlias

from pipeline.planning.provenance import modules_of, versions
from pipeline.planning.task import Crash, Outcome, Series
from pipeline.running.executors.local_ray import REAL_HOME
from pipeline.system.environment import ONE_THREAD
from pipeline.system.errors import UserError

Job: TypeAlias = tuple[int, bytes, int]
"""A number to know it by, its series as `describe` gives them, and its replicate."""
Answer: TypeAlias = list[Outcome] | Crash | UserError


def describe(series: tuple[Series, ...]) -> bytes:
    modules: dict[str, str] = {}
    for each in series:
        modules |= modules_of(each.scenario_definition, each.method_definition)
    return pickle.dumps((series, versions(), modules))


class Submitter:
    def __init__(self, timeout: float) -> None:
        import ray

        self._ray, self._timeout = ray, timeout
        # `computing.py` does the retrying, since it can tell which method was at fault.
        self._remote = ray.remote(num_cpus=1, max_retries=0)(_portable_entry(timeout))
        self._running: dict[Any, int] = {}

    def exchange(self, jobs: list[Job], gather: float, wait: float) -> list[tuple[int, Answer]]:
        """Start these. Answer for all that end in `gather` seconds, or else `wait` for one."""
        for number, description, replicate in jobs:
            self._running[self._remote.remote(description, replicate)] = number
        if not (references := list(self._running)):
            return []
        ready, _ = self._ray.wait(references, num_returns=len(references), timeout=gather)
        if not ready:
            ready, _ = self._ray.wait(references, timeout=wait)
        return [(self._running.pop(each), self._fetch(each)) for each in ready]

    def _fetch(self, reference: Any) -> Answer:
        try:
            answer: list[Outcome] | str = self._ray.get(reference)
        except self._ray.exceptions.RuntimeEnvSetupError as error:
            return UserError(f"Ray could not set up a worker: {error}")
        except self._ray.exceptions.RayTaskError as error:
            return Crash(repr(error.cause))
        except self._ray.exceptions.RayError as error:
            return Crash(
                f"{type(error).__name__}: the worker crashed, ran out of memory, lost its node, "
                f"or was stopped after executor.timeout={self._timeout:g} seconds"
            )
        if isinstance(answer, str):
            return UserError(
                f"{answer}\nThe driver has {versions()}. Install the same on every node, with "
                "the packages that your own scenarios and methods import, and run again."
            )
        return answer


def _portable_entry(timeout: float) -> Callable[[bytes, int], Any]:
    """The function that workers run. It answers with outcomes, or with why it cannot.

    Being nested, it is sent by value, so it runs even on a worker that lacks this package.
    """

    def replicate(description: bytes, number: int) -> Any:
        import faulthandler

        os.environ.update(ONE_THREAD)
        if REAL_HOME in os.environ:
            os.environ["HOME"] = os.environ[REAL_HOME]
        worker = f"The worker on {socket.gethostname()}"
        try:
            from pipeline.planning.provenance import difference_from_driver
            from pipeline.planning.task import Task
            from pipeline.running.replicate import run_task

            series, libraries, modules = pickle.loads(description)
            task = Task(series, number)
            if difference := difference_from_driver(task, libraries, modules):
                return f"{worker} has other code or data than the driver. {difference}"
        except Exception as error:
            return f"{worker} lacks crrt, or has another version of it ({error})."
        # This watchdog needs no interpreter lock, so it also ends a hang in compiled code.
        faulthandler.dump_traceback_later(timeout, exit=True, file=2)
        try:
            return run_task(task)
        finally:
            faulthandler.cancel_dump_traceback_later()

    return replicate
