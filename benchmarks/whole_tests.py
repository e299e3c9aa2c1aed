"""Whole tests through the public interface, with b = 199 unless stated."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import peers, plain
from benchmarks.harness import Data, limit_row, medians, speed_row, timed
from crrt_core import crrt, crt, dcrt, fit_x_given_z
from crrt_core.laws.given import as_law
from crrt_core.samplers import Permutation
from crrt_core.statistics import Context

Work = Callable[[Data], object]


def run() -> Iterator[str]:
    for p in (100, 400):
        batched = known_law(crrt, statistic="lasso", n_batches=4)
        times = race(batched, lasso_loop(4), p)
        yield speed_row(f"CRRT, lasso, 4 batches, p = {p}", "a `LassoCV` loop", *times, 30)
    times = race(known_law(crt, statistic="lasso"), lasso_loop(200), repeats=3)
    yield speed_row("CRT, lasso, p = 100", "a `LassoCV` loop", *times, 100)
    yield against("hidimstat", "dCRT, lasso, law fitted, per variable", fitted_dcrt, 15)
    yield against("mlconfound", "CPT sampling", permute, 10)
    times = race(known_law(dcrt, n_resamples=50_000), draw_normals)
    yield limit_row("dCRT, b = 50000", "NumPy drawing its normal numbers", *times, 1.5)
    times = race(known_law(crrt), known_law(crrt, statistic="lasso"), repeats=21)
    yield limit_row("CRRT, `auto`, p = 100", "our lasso CRRT", *times, 1)


def known_law(test: Callable[..., Any], **options: Any) -> Work:
    return lambda d: test(d.x, d.y, d.z, x_given_z=d.law, rng=0, **options)


def race(ours: Work, theirs: Work, p: int = 100, repeats: int = 7) -> tuple[float, float]:
    ours(Data.draw(0, 20))
    contenders = {"ours": timed(ours), "theirs": timed(theirs)}
    times = medians(contenders, (Data.draw(seed, p) for seed in range(repeats)))
    return times["ours"], times["theirs"]


def against(package: str, work: str, ours: Work, target: float) -> str:
    with peers.start(package) as peer:
        contenders = {"ours": timed(ours)}
        if peer:
            contenders["theirs"] = lambda d: peer.seconds(package, d.z, d.y, d.x)
        medians(contenders, [Data.draw(0, 20)])
        times = medians(contenders, (Data.draw(seed, 100) for seed in range(7)))
    name = peer.name if peer else package
    return speed_row(work, name, times["ours"], times.get("theirs"), target)


def lasso_loop(batches: int) -> Work:
    return lambda d: plain.crrt(d, 0.5 * d.z[:, 0], 0.75**0.5, plain.lasso, batches)


def fitted_dcrt(data: Data) -> object:
    """hidimstat fits x on z as well, so here we do too."""
    law = fit_x_given_z(data.x, data.z, model="scaled_lasso")
    return dcrt(data.x, data.y, data.z, x_given_z=law, n_resamples=np.inf, rng=0)


def permute(data: Data) -> object:
    rng = np.random.default_rng(0)
    context = Context(y=data.y, z=data.z, law=as_law(data.law, len(data.x)))
    return Permutation().prepare(data.x, context, rng)(199, rng)


def draw_normals(data: Data) -> None:
    """Into one small buffer, from the generator that the engine uses: NumPy's quickest way to."""
    rng, block = np.random.Generator(np.random.SFC64(0)), np.empty((100, len(data.x)))
    for _ in range(500):
        rng.standard_normal(out=block)
