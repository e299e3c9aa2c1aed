"""The main job: one replicate against plain scikit-learn, and then the whole of it."""

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import plain
from benchmarks.harness import Data, duration, limit_row, medians, row, speed_row, timed, verdict
from benchmarks.watch import watch_pipeline
from crrt_core import crrt, dcrt, fit_x_given_z

PANELS: list[tuple[str, Callable[..., Any], int]] = [
    ("ols", plain.ols, 100),
    ("lasso", plain.lasso, 100),
    ("lasso", plain.lasso, 400),
    ("logistic", plain.logistic, 100),
]
SIZES = (50, 200, 1000)


def run() -> Iterator[str]:
    ours(SIZES[0])
    times = medians({"ours": timed(ours), "theirs": timed(theirs)}, SIZES)
    work = "main job, one replicate of each panel"
    yield speed_row(work, plain.NAME, times["ours"], times["theirs"], 160)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("CRRT_BENCHMARK_OUTPUT", scratch))
        usage = watch_pipeline(folder, "+experiment=robust_unlabeled", "executor.cpus=2")
        seconds = pd.read_parquet(folder / "results/robust_unlabeled/results.parquet")["seconds"]
    base = "its rows' `seconds`, over 2 cores"
    yield limit_row("main job, wall time", base, usage.wall, seconds.sum() / 2, 1.2)
    peak, goal = f"{usage.all_megabytes:.0f} MB", verdict("2 GB", usage.all_megabytes < 2000)
    yield row("main job, peak memory of all processes", "", peak, "", "", goal)
    yield row("main job, CPU time of all processes", "", duration(usage.cpu), "", "", "")


def ours(size: int) -> None:
    for name, _, p in PANELS:
        data, unlabeled = Data.draw(size, p, binary=name == "logistic"), Data.draw(0, p, size)
        law = fit_x_given_z(unlabeled.x, unlabeled.z, model="scaled_lasso")
        options: dict[str, Any] = {"x_given_z": law, "rng": np.random.default_rng(0)}
        for batches in (1, 2, 4):
            crrt(data.x, data.y, data.z, statistic=name, n_batches=batches, **options)
        for keep in (0, 12):
            dcrt(data.x, data.y, data.z, distill=name, n_keep=keep, center=False, **options)


def theirs(size: int) -> None:
    for name, fit, p in PANELS:
        data, unlabeled = Data.draw(size, p, binary=name == "logistic"), Data.draw(0, p, size)
        law = plain.scaled_lasso(unlabeled.x, unlabeled.z)(data.z)
        for batches in (1, 2, 4):
            plain.crrt(data, *law, fit, batches)
        for keep in (0, 12):
            plain.dcrt(data, *law, fit, keep)
