"""`screen` on rare exposures and sparse counts: its null p-values, its size, and pysceptre."""

import resource
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse, stats
from scipy.special import expit

from benchmarks import peers
from benchmarks.harness import Array, duration, row, speed_row, verdict
from crrt_core import screen

_ROWS, _FDR = 20_000, 0.1


@dataclass(frozen=True)
class Cells:
    """Each x is in 0.2% to 2% of the rows. Both x and y follow the depth and the batch."""

    X: sparse.csc_array
    Y: sparse.csc_array
    Z: Array
    is_real: Array

    @classmethod
    def draw(cls, seed: int, xs: int, ys: int, effects_on_y: int = 0, n: int = _ROWS) -> "Cells":
        rng = np.random.default_rng(seed)
        Z = np.column_stack([rng.normal(size=(n, 3)), rng.integers(3, size=(n, 1)) == [1, 2]])

        def follows_z(low: float, high: float) -> Array:
            slopes = rng.normal([0.5, 0, 0, 0, 0], 0.15)
            return np.asarray(rng.uniform(np.log(low), np.log(high)) + Z @ slopes)

        def packed(columns: Iterator[Array]) -> sparse.csc_array:
            return sparse.hstack([sparse.csc_array(each[:, None]) for each in columns], "csc")

        X = packed(rng.random(n) < expit(follows_z(0.002, 0.02)) for _ in range(xs))
        is_real = rng.permuted(np.tile(np.arange(xs) < effects_on_y, (ys, 1)), axis=1).T

        def counts(j: int) -> Array:
            mean = np.exp(follows_z(0.05, 5) + X @ (is_real[:, j] * rng.choice([-0.4, 0.4], xs)))
            size = rng.uniform(0.5, 5)
            return rng.negative_binomial(size, size / (size + mean)).astype(np.int32)

        return cls(X, packed(map(counts, range(ys))), Z, is_real.ravel())


def run() -> Iterator[str]:
    _ours(Cells.draw(0, 2, 2))
    yield from _a_million_null_pairs()
    for xs, ys in ((50, 200), (100, 500)):
        yield from _race(Cells.draw(1, xs, ys, effects_on_y=xs // 20))


def _a_million_null_pairs() -> Iterator[str]:
    pvalues, seconds = _ours(Cells.draw(0, 500, 2000))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    goal = verdict("10 minutes and 4 GB", seconds <= 600 and peak <= 4)
    yield row("screen, a million pairs", "", f"{duration(seconds)}, {peak:.2f} GB", "", "", goal)
    for level in (0.05, 1e-2, 1e-3, 1e-4, 1e-5):
        count, expected = np.sum(pvalues <= level), level * len(pvalues)
        cells = f"{count:,}", f"{expected:,.0f}", f"{count / expected:.2f}"
        yield row(f"of these, with p ≤ {level:g}", "uniform", *cells, "")


def _race(cells: Cells) -> Iterator[str]:
    (ours, seconds), pairs = _ours(cells), len(cells.is_real)
    work = f"screen, {cells.X.shape[1]} × {cells.Y.shape[1]} pairs"
    with peers.start("pysceptre") as peer, tempfile.TemporaryDirectory() as folder:
        if not peer:
            yield speed_row(f"{work}, each", "pysceptre", seconds / pairs, None, 10)
            return
        path = Path(folder)
        sparse.save_npz(path / "X.npz", cells.X)
        sparse.save_npz(path / "Y.npz", cells.Y)
        np.save(path / "Z.npy", cells.Z)
        their_seconds, theirs = peer.ask("screen", _ROWS, path), np.load(path / "pvalues.npy")
    yield speed_row(f"{work}, each", peer.name, seconds / pairs, their_seconds / pairs, 10)
    chosen = [
        stats.false_discovery_control(np.nan_to_num(p, nan=1)) <= _FDR for p in (ours, theirs)
    ]
    true, false = ([np.sum(c & kind) for c in chosen] for kind in (cells.is_real, ~cells.is_real))
    found = (f"{t:,} true, {f:,} false" for t, f in zip(true, false, strict=True))
    goal = verdict("no fewer true", true[0] >= true[1])
    yield row(f"found, of {cells.is_real.sum():,} effects", peer.name, *found, "", goal)


def _ours(cells: Cells) -> tuple[Array, float]:
    start = time.process_time()
    pvalues = screen(cells.X, cells.Y, cells.Z).table["pvalue"].to_numpy()
    return pvalues, time.process_time() - start
