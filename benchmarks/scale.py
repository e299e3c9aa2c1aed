"""Growth in b, n and p, peak memory, threads and start-up."""

import hashlib
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import plain
from benchmarks.harness import Data, limit_row, medians, row, speed_row, timed, verdict
from benchmarks.screening import Cells
from benchmarks.whole_tests import Work, known_law, lasso_loop, race
from crrt_core import crrt, crt, screen, select
from crrt_core.engine.threads import thread_map

# getrusage would report the parent's peak, which a child inherits across exec.
_PEAK = """
from benchmarks.harness import Data
from crrt_core import crrt
d = Data.draw(0, {p}, {n})
crrt(d.x, d.y, d.z, x_given_z=d.law, statistic="lasso", n_resamples={b}, rng=0)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
_FIRST_PVALUE = """
import numpy, scipy.stats, crrt_core
x, y, z = numpy.random.default_rng(0).normal(size=(3, 400))
crrt_core.crrt(x, y, z, x_given_z=scipy.stats.norm(), statistic="lasso").pvalue
"""


def run() -> Iterator[str]:
    yield from growth()
    yield from large_problems()
    yield from threads()
    python(_FIRST_PVALUE)
    scripts = {"ours": _FIRST_PVALUE, "imports": "import scipy.stats, numba"}
    times = medians({key: timed(partial(python, s)) for key, s in scripts.items()}, range(7))
    base = "importing `scipy.stats` and Numba"
    yield limit_row("a new process's first p-value", base, times["ours"], times["imports"], 2)


def lasso_crrt(n: int = 400, b: int = 199) -> Callable[[int], float]:
    seconds = timed(known_law(crrt, statistic="lasso", n_resamples=b))
    return lambda seed: seconds(Data.draw(seed, 100, n))


def growth() -> Iterator[str]:
    contenders = {"usual": lasso_crrt()}
    for factor in (10, 100):
        contenders[f"{factor} b"] = lasso_crrt(b=200 * factor - 1)
        contenders[f"{factor} n"] = lasso_crrt(n=400 * factor)
    times = medians(contenders, range(5))
    usual = times.pop("usual")
    for key, seconds in times.items():
        times_larger, size = key.split()
        work, limit = f"CRRT, lasso, {times_larger} times the {size}", 1.2 * int(times_larger)
        yield limit_row(work, "n = 400, b = 199", seconds, usual, limit)
    small, large = peak_megabytes(), peak_megabytes(b=49_999)
    goal = verdict("within 50 MB", large - small <= 50)
    sizes = f"{large:.0f} MB", f"{small:.0f} MB", f"{large - small:+.0f} MB"
    yield row("peak memory, b = 49999", "b = 199", *sizes, goal)


def large_problems() -> Iterator[str]:
    contenders = {"ours": timed(known_law(crrt, statistic="lasso")), "theirs": timed(lasso_loop(4))}
    for n, p, target in ((100_000, 100, 10), (400, 10_000, 12)):
        work, times = (
            f"CRRT, lasso, n = {n:,}, p = {p:,}",
            medians(contenders, [Data.draw(0, p, n)]),
        )
        yield speed_row(work, plain.NAME, times["ours"], times["theirs"], target)
        peak = peak_megabytes(n, p)
        yield row("its peak memory", "", f"{peak:.0f} MB", "", "", verdict("2 GB", peak < 2000))


def threads() -> Iterator[str]:
    block, cells = bytes(30_000_000), Cells.draw(0, 200, 200)  # four tiles
    works: dict[str, Callable[[int], Work]] = {
        "CRRT, forest": lambda jobs: known_law(crrt, statistic="forest", n_jobs=jobs),
        "CRRT, lasso, b = 1999": lambda jobs: known_law(
            crrt, statistic="lasso", n_resamples=1999, n_jobs=jobs
        ),
        "CRT, lasso": lambda jobs: known_law(crt, statistic="lasso", n_jobs=jobs),
        "the default, b = 9999": lambda jobs: (
            lambda d: crrt(d.x, d.y, d.z, n_resamples=9999, rng=0, n_jobs=jobs)
        ),
        "`select`, p = 30": lambda jobs: lambda d: select(d.z[:, :30], d.y, rng=0, n_jobs=jobs),
        "`screen`": lambda jobs: lambda _: screen(cells.X, cells.Y, cells.Z, n_jobs=jobs),
    }

    def hashing(jobs: int) -> Work:
        return lambda _: list(thread_map(hashlib.sha256, [block] * 4, jobs))

    # Work that never waits for the interpreter shows what this machine's cores can give.
    two, one = race(hashing(2), hashing(1), repeats=15)
    yield speed_row("hashing, 2 threads", "1 thread", two, one, None)
    for name, work in works.items():
        times = race(work(2), work(1), repeats=3 if "screen" in name else 15)
        yield speed_row(f"{name}, `n_jobs=2`", "`n_jobs=1`", *times, round(0.9 * one / two, 2))


def peak_megabytes(n: int = 400, p: int = 100, b: int = 199) -> float:
    return int(python(_PEAK.format(n=n, p=p, b=b))) * 1024 / 1e6


def python(script: str, _: object = None) -> str:
    return subprocess.check_output([sys.executable, "-c", script], text=True)
