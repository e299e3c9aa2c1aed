"""A Ray instance of our own, which listens on loopback only and contacts nobody."""

import logging
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import joblib
import psutil

from pipeline.system.console import warn
from pipeline.system.environment import ONE_THREAD, QUIET_RAY
from pipeline.system.errors import UserError
from pipeline.system.interrupts import stop_if_interrupted

REAL_HOME = "CRRT_REAL_HOME"
# Despite its name, turning this off keeps Ray on loopback on Linux too.
_MANY_NODES = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
# Ray's minimum is 75 MiB. Tasks and rows are too small to use the store at all.
_OBJECT_STORE_BYTES = 80 * 2**20
_ATTEMPTS = 3


def available_cpus() -> int:
    """The CPUs that this process may use. Ray would count the whole machine's."""
    cpus: int = joblib.cpu_count()
    return min(cpus, int(os.environ.get("SLURM_CPUS_PER_TASK", cpus)))


@contextmanager
def private_instance(cpus: int) -> Iterator[None]:
    if "ray" in sys.modules and os.environ.get(_MANY_NODES) != "0":
        raise UserError(
            "This process has loaded Ray for a cluster, so a local Ray would listen beyond "
            "loopback. Run the local experiment in a command of its own."
        )
    os.environ.update({**QUIET_RAY, **ONE_THREAD, _MANY_NODES: "0", "RAY_AUTH_MODE": "token"})
    # Ray reads its token once per process, so a second instance must reuse the first one's.
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    with ExitStack() as stack:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                stack.enter_context(_started(cpus))
                break
            except Exception as error:  # Ray raises a bare Exception when it tires of waiting.
                stop_if_interrupted()
                if attempt == _ATTEMPTS:
                    cause = str(error).strip().partition("\n")[0][:300]
                    raise UserError(
                        f"Ray did not start in {_ATTEMPTS} attempts: {cause}\nThe machine may be "
                        "overloaded. Run again, with fewer executor.cpus or with executor=serial."
                    ) from None
                warn("Ray did not start. Trying again.")
        yield


@contextmanager
def _started(cpus: int) -> Iterator[None]:
    import ray

    earlier = set(psutil.Process().children(recursive=True))
    # Not under TMPDIR, which may be too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="crrt", dir="/tmp", ignore_cleanup_errors=True) as home:
        try:
            with _home_at(Path(home)):
                ray.init(
                    "local",
                    num_cpus=cpus,
                    num_gpus=0,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    include_dashboard=False,
                    logging_level=logging.CRITICAL,
                    log_to_driver=False,
                    _temp_dir=home,
                )
            yield
        finally:
            # Ray's agents and busy workers outlive `shutdown` by some seconds.
            started = set(psutil.Process().children(recursive=True)) - earlier
            ray.shutdown()
            for process in started:
                with suppress(psutil.Error):
                    process.kill()


@contextmanager
def _home_at(folder: Path) -> Iterator[None]:
    """Unless its home holds a cluster config, a Ray head asks cloud metadata servers where it is.

    Workers get the real home back before they run anything, and inherit our import path.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    settings = {
        "HOME": str(folder),
        REAL_HOME: str(Path.home()),
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    previous = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(previous)
