"""A blocked cluster trial with its interval, against pyfixest's quickest test, which has none."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks import peers
from benchmarks.harness import Array, medians, speed_row
from crrt_core import crrt

_ROWS, _BLOCKS, _DRAWS = 2000, 10, 5000


@dataclass(frozen=True)
class Trial:
    x: Array
    y: Array
    z: Array
    blocks: Array
    clusters: Array

    @classmethod
    def draw(cls, seed: int, count: int) -> "Trial":
        """Half of each block's clusters are treated. There are `count` in all, of unequal size."""
        rng = np.random.default_rng(seed)
        clusters = np.r_[np.arange(count), rng.integers(count, size=_ROWS - count)]
        arms = np.tile(np.arange(count // _BLOCKS) % 2, (_BLOCKS, 1))
        x, z = rng.permuted(arms, axis=1).ravel()[clusters], rng.normal(size=(_ROWS, 3))
        y = 0.3 * x + z[:, 0] + rng.normal(size=count)[clusters] + rng.normal(size=_ROWS)
        return cls(x, y, z, clusters // (count // _BLOCKS), clusters)


def run() -> Iterator[str]:
    with peers.start("pyfixest") as peer:

        def theirs(trial: Trial) -> float:
            design = np.column_stack([trial.blocks, trial.clusters, trial.z])
            return peer.seconds("pyfixest", design, trial.y, trial.x) if peer else np.nan

        contenders = {"ours": _ours, "theirs": theirs}
        medians(contenders, [Trial.draw(0, 40)])  # loads and compiles
        for count in (40, 100, 200):
            times = medians(contenders, (Trial.draw(seed, count) for seed in range(5)))
            yield speed_row(
                f"a trial of {_ROWS:,} rows in {count} clusters, {_DRAWS:,} draws",
                f"{peer.name if peer else 'pyfixest'}, fast ritest",
                times["ours"],
                times["theirs"] if peer else None,
                10,
            )


def _ours(trial: Trial) -> float:
    design = {"x_given_z": "randomized", "blocks": trial.blocks, "clusters": trial.clusters}
    start = time.process_time()
    crrt(trial.x, trial.y, trial.z, **design, n_resamples=_DRAWS, rng=0).confidence_interval()
    return time.process_time() - start
