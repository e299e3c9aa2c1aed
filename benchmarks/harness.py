"""Interleaved timing, the data that all contenders share, and rows of the table."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

Array: TypeAlias = NDArray[Any]
Case = TypeVar("Case")


@dataclass(frozen=True)
class Data:
    """The study's linear model, under the null."""

    x: Array
    y: Array
    z: Array

    @classmethod
    def draw(cls, seed: int, p: int, n: int = 400, binary: bool = False) -> "Data":
        rng = np.random.default_rng([seed, n, p])
        shocks = rng.standard_normal((n, p + 1))
        shocks[:, 1:] *= 0.75**0.5
        chain = signal.lfilter([1], [1, -0.5], shocks)
        x, z = chain[:, 0].copy(), chain[:, 1:].copy()
        y = z[:, rng.choice(p, 20, replace=False)] @ rng.choice([-0.5, 0.5], 20)
        y += rng.standard_normal(n)
        return cls(x, (y > 0).astype(float) if binary else y, z)

    @property
    def law(self) -> Any:
        return stats.norm(0.5 * self.z[:, 0], 0.75**0.5)


def timed(work: Callable[[Case], object]) -> Callable[[Case], float]:
    def seconds(case: Case) -> float:
        start = time.perf_counter()
        work(case)
        return time.perf_counter() - start

    return seconds


def medians(
    contenders: Mapping[str, Callable[[Case], float]], cases: Iterable[Case]
) -> dict[str, float]:
    """Each case goes to every contender in turn, so that a noisy moment slows them all."""
    times = np.array([[seconds(case) for seconds in contenders.values()] for case in cases])
    return dict(zip(contenders, np.median(times, axis=0).tolist(), strict=True))


def speed_row(work: str, peer: str, ours: float, theirs: float | None, target: float | None) -> str:
    """How many times faster we are."""
    if theirs is None:
        return row(work, peer, duration(ours), "absent", "", "")
    goal = "" if target is None else verdict(f"{target:g}×", theirs / ours >= target)
    return row(work, peer, duration(ours), duration(theirs), f"{theirs / ours:.1f}× faster", goal)


def limit_row(work: str, base: str, ours: float, theirs: float, limit: float) -> str:
    """How many times as long we take."""
    goal = verdict(f"at most {limit:g}×", ours / theirs <= limit)
    return row(work, base, duration(ours), duration(theirs), f"{ours / theirs:.2f}× as long", goal)


def verdict(target: str, met: bool) -> str:
    return f"{target}, {'met' if met else '**missed**'}"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"
