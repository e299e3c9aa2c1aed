"""How the pipeline scales: over workers, and over the number of replicates."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import duration, row, verdict
from benchmarks.watch import Usage, watch_pipeline

_FEW, _MANY = 5_000, 50_000


def run() -> Iterator[str]:
    real = "+experiment=robust_unlabeled", "only.panels=[linear]"
    rounds = [
        [measure(*real, f"executor.cpus={k}", f"replicates={25 * k}")[1] for k in (1, 2)]
        for _ in range(2)
    ]
    one, two = np.mean(rounds, axis=0)
    rates = f"{two:.0f} rows/s", f"{one:.0f} rows/s", f"{two / one:.2f}× faster"
    yield row(
        "main job's linear panel, 2 workers", "1 worker", *rates, verdict("1.8×", two >= 1.8 * one)
    )

    for submitters in (0, 2):
        yield from _empty_tasks(submitters)

    huge, small = time_to_first_rows(10**7), time_to_first_rows(10**4)
    times = duration(huge), duration(small), f"{huge / small:.2f}× as long"
    yield row("first rows saved, plan of 10,000,000", "plan of 10,000", *times, "")


def _empty_tasks(submitters: int) -> Iterator[str]:
    """The difference between a long run and a short one leaves out the cost of starting."""
    few, many = (
        measure("+experiment=coin", f"executor.submitters={submitters}", f"replicates={count}")[0]
        for count in (_FEW, _MANY)
    )
    each = (many.driver_cpu - few.driver_cpu) / (_MANY - _FEW)
    yield row(f"driver's CPU per task, {submitters} submitters", "", duration(each), "", "", "")
    growth = many.driver_megabytes / few.driver_megabytes
    sizes = f"{many.driver_megabytes:.0f} MB", f"{few.driver_megabytes:.0f} MB", f"{growth:.2f}×"
    work = f"its memory, {_MANY:,} replicates"
    yield row(work, f"{_FEW:,}", *sizes, verdict("1.1×", growth <= 1.1))


def measure(*overrides: str) -> tuple[Usage, float]:
    """Also the rows per second once the workers have warmed up. A shard makes no report."""
    with tempfile.TemporaryDirectory() as name:
        usage = watch_pipeline(Path(name), *overrides, "shard=0/1")
        times = pd.read_parquet(next(Path(name).glob("results/*/parts")))["written"].sort_values()
    steady = times.iloc[len(times) // 5 :]
    return usage, len(steady) / (steady.max() - steady.min()).total_seconds()


def time_to_first_rows(replicates: int) -> float:
    with tempfile.TemporaryDirectory() as name:

        def has_rows() -> bool:
            return any(Path(name).glob("results/coin/parts/[!.]*.parquet"))

        return watch_pipeline(
            Path(name), "+experiment=coin", f"replicates={replicates}", until=has_rows
        ).wall
