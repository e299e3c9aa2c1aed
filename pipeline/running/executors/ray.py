"""One Ray task per replicate, on a private local instance or on the user's cluster."""

import logging
import os
import pickle
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

from pipeline.planning.bundle import bundled
from pipeline.planning.config import RayExecutor
from pipeline.planning.plan import Plan
from pipeline.planning.provenance import modules_of, versions
from pipeline.planning.task import Crash, Outcome, Task
from pipeline.running.compiler import has_compiled_since
from pipeline.running.executors import Finished
from pipeline.running.executors.local_ray import REAL_HOME, available_cpus, private_instance
from pipeline.system.console import say, warn
from pipeline.system.environment import ONE_THREAD, QUIET_RAY, RAY_TOKEN_HINT
from pipeline.system.errors import UserError
from pipeline.system.interrupts import polling, stop_if_interrupted

# Enough that no worker waits for the driver, and that an autoscaler sees demand.
_TASKS_PER_CPU = 4
_SECONDS_BETWEEN_CPU_COUNTS = 2
_IN_A_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"


@contextmanager
def connect(settings: RayExecutor, plan: Plan) -> Iterator["RayPool"]:
    os.environ.update(QUIET_RAY)
    on_sigterm = signal.getsignal(signal.SIGTERM)
    with ExitStack() as stack:
        if settings.address:
            say(f"Joining Ray at {settings.address}.")
            # A Ray job has brought its files along already.
            folder = None if _IN_A_JOB in os.environ else stack.enter_context(bundled(plan))
            stack.enter_context(_joined(settings.address, folder))
        else:
            cpus = settings.cpus or available_cpus()
            say(f"Starting Ray with {cpus} worker{'s' * (cpus > 1)}.")
            stack.enter_context(private_instance(cpus))
        signal.signal(signal.SIGTERM, on_sigterm)  # Ray has put its own handler in place of ours.
        with polling():
            yield RayPool(settings.timeout)


@contextmanager
def _joined(address: str, folder: str | None) -> Iterator[None]:
    import ray

    try:
        if address != "auto":
            # Ray itself retries a dead address for many minutes.
            parts = urlsplit(address if "://" in address else f"//{address}")
            socket.create_connection((parts.hostname, parts.port or 0), timeout=10).close()
        shipped = {"working_dir": folder} if folder else None
        ray.init(address, runtime_env=shipped, logging_level=logging.ERROR, log_to_driver=False)
    except Exception as error:  # Ray has no common class for these
        stop_if_interrupted()
        raise UserError(
            f"Cannot join Ray at {address}: {error}\nGive the head's HOST:PORT, as `ray start` "
            f"printed it, or leave executor.address out to run on this machine. {RAY_TOKEN_HINT}"
        ) from None
    try:
        yield
    finally:
        ray.shutdown()  # Only disconnects.


class RayPool:
    def __init__(self, timeout: float) -> None:
        import ray

        self._ray = ray
        self._timeout = timeout
        # `run.py` does the retrying, since it can tell which method was at fault.
        self._remote = ray.remote(num_cpus=1, max_retries=0)(_portable_entry(timeout))
        self._running: dict[Any, Task] = {}
        self._silent_since: float | None = time.time()
        self._count_cpus()
        if not self._cpus:
            warn("The cluster has no CPUs yet. Waiting for a node to join.")

    @property
    def capacity(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_CPU_COUNTS:
            self._count_cpus()
        return _TASKS_PER_CPU * max(self._cpus, 1)

    def submit(self, task: Task) -> None:
        modules: dict[str, str] = {}
        for each in task.series:
            modules |= modules_of(each.scenario_definition, each.method_definition)
        self._running[self._remote.remote(pickle.dumps((task, versions(), modules)))] = task

    def collect(self) -> Finished:
        references = list(self._running)
        ready, _ = self._ray.wait(references, num_returns=len(references), timeout=0)
        if not ready:
            ready, _ = self._ray.wait(references, timeout=0.5)
        if self._silent_since and has_compiled_since(self._silent_since):
            self._silent_since = None
            warn("Compiling kernels, once for this machine.")
        return [(self._running.pop(each), self._fetch(each)) for each in ready]

    def _count_cpus(self) -> None:
        self._cpus = int(self._ray.cluster_resources().get("CPU", 0))
        self._counted = time.monotonic()

    def _fetch(self, reference: Any) -> list[Outcome] | Crash:
        try:
            answer: list[Outcome] | str = self._ray.get(reference)
        except self._ray.exceptions.RuntimeEnvSetupError as error:
            raise UserError(f"Ray could not set up a worker: {error}") from None
        except self._ray.exceptions.RayTaskError as error:
            return Crash(repr(error.cause))
        except self._ray.exceptions.RayError as error:
            return Crash(
                f"{type(error).__name__}: the worker crashed, ran out of memory, lost its node, "
                f"or was stopped after executor.timeout={self._timeout:g} seconds"
            )
        if isinstance(answer, str):
            raise UserError(
                f"{answer}\nThe driver has {versions()}. Install the same on every node, with "
                "the packages that your own scenarios and methods import, and run again."
            )
        return answer


def _portable_entry(timeout: float) -> Callable[[bytes], Any]:
    """The function that workers run. It answers with outcomes, or with why it cannot.

    Being nested, it is sent by value, so it runs even on a worker that lacks this package.
    """

    def replicate(payload: bytes) -> Any:
        import faulthandler

        os.environ.update(ONE_THREAD)
        if REAL_HOME in os.environ:
            os.environ["HOME"] = os.environ[REAL_HOME]
        worker = f"The worker on {socket.gethostname()}"
        try:
            from pipeline.planning.provenance import difference_from_driver
            from pipeline.running.replicate import run_task

            task, libraries, modules = pickle.loads(payload)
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
