"""The default test, with no law given, against a GCM with boosted trees on the same tables."""

import resource
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.harness import duration, medians, row, speed_row, verdict
from crrt_core import crrt
from pipeline.peers import boosted_gcm
from pipeline.scenarios import hard, public
from pipeline.scenarios.data import Data

_PEER = "a GCM, 5-fold LightGBM"
_STUDY = Path(__file__).parents[1] / "conf/experiment/hard_tables.yaml"
_PLAIN = ("linear", "heavy_tails", "rare_exposure", "mutations")
_BENT = ("season", "site_slopes", "subgroup", "three_way", "smooth", "map", "group_averages")


def run() -> Iterator[str]:
    warnings.simplefilter("ignore")
    _ours(hard.simulate(np.random.default_rng(0), table="smooth", n=500))
    yield from _large()
    for n in (500, 5000):
        for name in (*_PLAIN, *_BENT, "terrain"):
            times = _race(_cases(hard, name, n, 5))
            yield speed_row(
                f"default, {name}, n = {n:,}", _PEER, *times, 3 if name in _PLAIN else 1
            )
        yield from _real(n)


def _real(n: int) -> Iterator[str]:
    """Every public table that is large enough for both sizes."""
    study = yaml.safe_load(_STUDY.read_text())["experiment"]["panels"]["public_500"]
    times = {name: _race(_cases(public, name, n, 3)) for name in study["values"]}
    names = sorted(times, key=lambda name: times[name][0] / times[name][1])
    for rank, name in [
        ("best", names[0]),
        ("median", names[len(names) // 2]),
        ("worst", names[-1]),
    ]:
        work = f"default, the {rank} of {len(names)} real outcomes, {name}, n = {n:,}"
        yield speed_row(work, _PEER, *times[name], 1)
    wins = sum(ours <= theirs for ours, theirs in times.values())
    yield row("those on which we are faster", _PEER, f"{wins} of {len(names)}", "", "", "")


def _cases(scenario: Any, name: str, n: int, count: int) -> list[Data]:
    return [scenario.simulate(np.random.default_rng(k), table=name, n=n) for k in range(count)]


def _large() -> Iterator[str]:
    for n, p in ((10_000, 20), (10_000, 200), (100_000, 20)):
        rng = np.random.default_rng(0)
        z = rng.normal(size=(n, p))
        x, y = np.sin(z[:, 0] * z[:, 1]) + np.cos(2 * z[:, 2]) + rng.normal(size=(2, n))
        ours, theirs = _race([Data(x, y, z)])
        yield speed_row(f"default, a surface and a curve, {n:,} × {p}", _PEER, ours, theirs, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    goal = verdict("30 s and 2 GB", ours <= 30 and peak <= 2)
    yield row("the last, in all", "", f"{duration(ours)}, {peak:.2f} GB", "", "", goal)


def _race(cases: list[Data]) -> tuple[float, float]:
    times = medians({"ours": _cpu(_ours), "theirs": _cpu(_theirs)}, cases)
    return times["ours"], times["theirs"]


def _cpu(work: Callable[[Data], object]) -> Callable[[Data], float]:
    def seconds(data: Data) -> float:
        start = time.process_time()
        work(data)
        return time.process_time() - start

    return seconds


def _ours(data: Data) -> object:
    return crrt(data.x, data.y, data.z, rng=0)


def _theirs(data: Data) -> object:
    return boosted_gcm(data.x, data.y, data.z, x_given_z=None, rng=np.random.default_rng(0))
