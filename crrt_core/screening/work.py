"""A screen as tasks for joblib. They depend on the data alone, so any back end gives one table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import joblib
import numpy as np
from numpy.random import Generator
from scipy import sparse

from crrt_core.engine.progress import track
from crrt_core.engine.threads import one_blas_thread
from crrt_core.protocols import Array
from crrt_core.regression.additive import Additive
from crrt_core.screening.columns import Columns, each_column
from crrt_core.screening.exposures import Exposure, shuffle
from crrt_core.screening.outcomes import Outcome
from crrt_core.screening.scoring import Tile, score_tile

Fitted = TypeVar("Fitted", Exposure, Outcome)

_X_VALUES, _FEWEST_X, _MOST_X = 2**20, 4, 128  # in a tile, which takes about 400 MB
_Y_PER_X = 4
_TASKS_PER_WORKER = 8  # between two updates of the progress bar


@dataclass(frozen=True)
class Side:
    """X or Y, with the fits of its columns and the column of each pair."""

    columns: Columns
    fits: Mapping[int, Any]
    places: Array

    def part(self, pairs: Array) -> tuple[Any, list[Any], Array]:
        used, places = np.unique(self.places[pairs], return_inverse=True)
        return self.columns.matrix[:, used], [self.fits[j] for j in used], places


@dataclass(frozen=True)
class Workers:
    parallel: joblib.Parallel
    count: int
    design: Additive

    def fit(
        self, fit: Callable[[Array, Additive], Fitted | str], columns: Columns, wanted: Array
    ) -> dict[int, Fitted | str]:
        """For each wanted column, its fit or the reason that it has none."""
        places = np.unique(wanted).tolist()
        found: dict[int, Fitted | str] = {
            j: "has more than two categories" for j in places if columns.has_categories(j)
        }
        lots = self._lots([j for j in places if j not in found])
        blocks, label = (columns.matrix[:, lot] for lot in lots), f"Fitting {columns.argument} on Z"
        fitted = self._map(partial(_fit_each, fit), blocks, len(lots), label)
        for fits, lot in zip(fitted, lots, strict=True):
            found.update(zip(lot, fits, strict=True))
        return found

    def shuffled(self, xs: Columns, fits: dict[int, Exposure | str], rng: Generator) -> Columns:
        seeds, lots = rng.integers(2**63, size=len(xs.names)), self._lots(range(len(xs.names)))
        jobs = ((xs.matrix[:, lot], [fits.get(j) for j in lot], seeds[lot]) for lot in lots)
        blocks = list(self._map(_shuffle_each, jobs, len(lots), "Shuffling X"))
        stack = partial(sparse.hstack, format="csc") if sparse.issparse(xs.matrix) else np.hstack
        return replace(xs, matrix=stack(blocks))

    def score(self, xs: Side, ys: Side) -> Array:
        """What `score_tile` gives, from tiles that fit in memory."""
        x_ranks, y_ranks = (
            np.unique(each, return_inverse=True)[1] for each in (xs.places, ys.places)
        )
        keys = x_ranks // self._width * len(y_ranks) + y_ranks // (_Y_PER_X * self._width)
        order, found = np.argsort(keys, kind="stable"), np.empty((3, len(keys)))
        lots = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
        scored = self._map(
            score_tile,
            (Tile(*xs.part(lot), *ys.part(lot)) for lot in lots),
            len(lots),
            "Scoring pairs",
        )
        for part, lot in zip(scored, lots, strict=True):
            found[:, lot] = part
        return found

    @property
    def _width(self) -> int:
        return int(np.clip(_X_VALUES // self.design.terms.shape[1], _FEWEST_X, _MOST_X))

    def _lots(self, places: Any) -> list[list[int]]:
        return [list(places[k : k + self._width]) for k in range(0, len(places), self._width)]

    def _map(
        self, task: Callable[[Any, Additive], Any], items: Iterable[Any], total: int, label: str
    ) -> Iterator[Any]:
        """In waves, since not every back end can hand results over as they come."""
        size = 1 if self.count == 1 else _TASKS_PER_WORKER * self.count
        calls = (joblib.delayed(_on_one_thread)(task, item, self.design) for item in items)
        waves = iter(lambda: list(islice(calls, size)), [])
        return track((each for wave in waves for each in self.parallel(wave)), total, label)


def _on_one_thread(task: Callable[[Any, Additive], Any], item: Any, design: Additive) -> Any:
    with one_blas_thread():
        return task(item, design)


def _fit_each(
    fit: Callable[[Array, Additive], Fitted | str], block: Any, design: Additive
) -> list[Fitted | str]:
    return [_fault(column, design) or fit(column, design) for column in each_column(block)]


def _fault(column: Array, design: Additive) -> str | None:
    seen = column[~np.isnan(column)]
    if len(seen) < design.least_rows:
        return "is missing in too many rows"
    if np.isinf(seen).any():
        return "has infinite values"
    return "is constant" if seen.min() == seen.max() else None


def _shuffle_each(job: tuple[Any, list[Any], Array], design: Additive) -> Any:
    block, fits, seeds = job
    columns = [
        shuffle(x, design, fit, seed) if isinstance(fit, Exposure) else x
        for x, fit, seed in zip(each_column(block), fits, seeds, strict=True)
    ]
    shuffled = np.array(columns, block.dtype).T
    return sparse.csc_array(shuffled) if sparse.issparse(block) else shuffled
