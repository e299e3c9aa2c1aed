"""Run the pipeline as a user would, and watch its time and memory from outside."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL

import psutil

TOYS = Path(__file__).parent / "toys"


@dataclass
class Usage:
    wall: float = 0
    cpu: float = 0
    driver_cpu: float = 0
    driver_megabytes: float = 0
    all_megabytes: float = 0
    """Proportional set sizes, so that a shared library counts once."""


def watch_pipeline(folder: Path, *overrides: str, until: Callable[[], bool] | None = None) -> Usage:
    command = [sys.executable, "-m", "pipeline", "--config-dir", str(TOYS), *overrides]
    start, usage, cpu = time.perf_counter(), Usage(), {}
    driver = psutil.Popen(command, cwd=folder, stdout=DEVNULL, stderr=DEVNULL)
    while driver.poll() is None:
        with suppress(psutil.Error):
            family = [driver, *driver.children(recursive=True)]
            cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            total = sum(process.memory_full_info().pss for process in family)
            usage.all_megabytes = max(usage.all_megabytes, total / 1e6)
            usage.driver_megabytes = max(usage.driver_megabytes, driver.memory_info().rss / 1e6)
        if until and until():
            usage.wall = time.perf_counter() - start
            driver.terminate()
            driver.wait()
            return usage
        with suppress(psutil.TimeoutExpired):
            if driver.wait(1):
                raise RuntimeError(f"This failed: {' '.join(command)}")
    usage.wall, usage.cpu = time.perf_counter() - start, sum(cpu.values())
    usage.driver_cpu = cpu[driver.pid]
    return usage
