"""Start a private local Ray, or join the user's cluster."""

import logging
import os
import signal
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from pipeline.planning.bundle import bundled
from pipeline.planning.config import RayExecutor
from pipeline.planning.plan import Plan
from pipeline.running.executors.local_ray import available_cpus, private_instance
from pipeline.running.executors.pool import RayPool
from pipeline.system.console import say
from pipeline.system.environment import QUIET_RAY, RAY_TOKEN_HINT
from pipeline.system.errors import UserError
from pipeline.system.interrupts import polling, stop_if_interrupted

_IN_A_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"


@contextmanager
def connect(settings: RayExecutor, plan: Plan) -> Iterator[RayPool]:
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
            yield RayPool(settings)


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
