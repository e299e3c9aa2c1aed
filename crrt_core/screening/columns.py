"""X, Y and the pairs to test. A matrix keeps its own form, and is made dense by the column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from crrt_core.engine.memory import require_memory
from crrt_core.protocols import Array
from crrt_core.tables.frames import as_frame, is_arrow
from crrt_core.tables.outcome import is_censored
from crrt_core.tables.reading import read_table
from crrt_core.tables.table import Levels, has_ranks

_BYTES_PER_PAIR = 200


@dataclass(frozen=True)
class Columns:
    argument: str
    matrix: Any
    """(n, m), as an array or in compressed sparse columns."""
    names: pd.Index
    index: Any = None
    levels: Mapping[int, Levels] = field(default_factory=dict)

    @classmethod
    def read(cls, data: Any, argument: str) -> Self:
        labels, index, levels = None, None, {}
        if isinstance(data, pd.DataFrame) and data.shape[1] and all(map(_is_sparse, data.dtypes)):
            labels, index, data = tuple(data.columns), data.index, data.sparse.to_coo()
        if sparse.issparse(data) and data.dtype.kind in "biuf":
            matrix = sparse.csc_array(data.reshape(data.shape[0], -1))
        elif type(data) is np.ndarray and data.ndim == 2 and data.dtype.kind in "biuf":
            matrix = data
        else:
            table = read_table(data, argument)
            if is_censored(table):
                raise ValueError(
                    f"{argument} holds censored times, which a screen cannot score. Test each "
                    "column against them with crrt, or pass them to select."
                )
            matrix, labels, index, levels = (
                table.values,
                table.labels,
                table.index,
                dict(table.levels),
            )
        names = pd.Index(labels or range(matrix.shape[1]), tupleize_cols=False)
        if names.empty:
            raise ValueError(f"{argument} has no columns to screen.")
        if names.has_duplicates:
            twice = names[names.duplicated()][0]
            raise ValueError(f"{argument} has two columns named {twice!r}. Rename one.")
        return cls(argument, matrix, names, index, levels)

    @property
    def stored(self) -> Array:
        return np.asarray(self.matrix.data if sparse.issparse(self.matrix) else self.matrix)

    def rows(self, kept: Array | None) -> Self:
        return self if kept is None else replace(self, matrix=self.matrix[kept])

    def part(self, places: Array, kept: Array) -> Self:
        levels = {k: self.levels[j] for k, j in enumerate(places.tolist()) if j in self.levels}
        matrix = self.matrix[:, places][kept]
        return replace(self, matrix=matrix, names=self.names[places], index=None, levels=levels)

    def gaps(self) -> Iterator[tuple[int, Array]]:
        """Each column that has missing values, with the mask of its other rows."""
        if self.stored.dtype.kind == "f" and np.isnan(self.stored).any():
            for j, column in enumerate(each_column(self.matrix)):
                if not (seen := ~np.isnan(column)).all():
                    yield j, seen

    def missing(self) -> Any:
        """(m, n) and sparse, with a 1 for each gap."""
        rows = dict.fromkeys(range(len(self.names)), np.empty(0, int))
        rows |= {j: np.flatnonzero(~seen) for j, seen in self.gaps()}
        places, starts = np.concatenate([*rows.values()]), np.cumsum([0, *map(len, rows.values())])
        return sparse.csr_array((np.ones_like(places), places, starts), self.matrix.shape[::-1])

    def refuse_gaps(self) -> None:
        if gap := next(self.gaps(), None):
            name = self.names[gap[0]]
            raise ValueError(
                f"There are missing values (NaN) in {self.argument} column {name!r}. Pass "
                "nan_policy='omit' to test each pair on the rows that it has."
            )

    @property
    def ranked(self) -> list[int]:
        """The places of the columns of ordered categories."""
        return [j for j, levels in self.levels.items() if has_ranks(levels)]

    def has_categories(self, j: int) -> bool:
        levels = self.levels.get(j, ())
        return len(levels) > 2 and not has_ranks(levels)

    def find(self, keys: pd.Series) -> Array:
        """Names, or places if the names are not themselves whole numbers."""
        places = self.names.get_indexer(keys)
        if keys.dtype.kind in "iu" and self.names.dtype.kind not in "iu":
            places = np.where(keys.between(0, len(self.names) - 1), keys, -1)
        if (places < 0).any():
            key = keys[places < 0].tolist()[0]
            nearest = get_close_matches(key, self.names.map(str), 1) if isinstance(key, str) else []
            hint = f"Did you mean {nearest[0]!r}?" if nearest else "Each pair is (x, y)."
            raise ValueError(f"pairs has {key!r}, which is no column of {self.argument}. {hint}")
        return np.asarray(places)


def each_column(block: Any) -> Iterator[Array]:
    """Of some columns of a matrix, as floats of their own."""
    is_sparse = sparse.issparse(block)
    for j in range(block.shape[1]):
        if is_sparse:
            entries = slice(*block.indptr[j : j + 2])
            column = np.bincount(block.indices[entries], block.data[entries], block.shape[0])
        yield (column if is_sparse else block[:, j]).astype(np.float64)


def read_pairs(pairs: Any, xs: Columns, ys: Columns) -> tuple[Array, Array]:
    """The place of each pair's x, and that of its y."""
    if pairs is None:
        count = len(xs.names) * len(ys.names)
        require_memory(
            _BYTES_PER_PAIR * count, f"A table of {count:,} pairs", "List fewer in pairs."
        )
        x_places, y_places = np.divmod(np.arange(count), len(ys.names))
        return x_places, y_places
    pairs = as_frame(pairs, "pairs")[0] if is_arrow(pairs) else pairs
    is_table = isinstance(pairs, pd.DataFrame | np.ndarray | Mapping)
    frame = pd.DataFrame(pairs if is_table else list(pairs) if np.iterable(pairs) else [])
    frame = frame[["x", "y"]] if {"x", "y"} <= set(frame.columns) else frame
    if frame.shape[1] != 2 or frame.empty:
        raise ValueError("pairs must list at least one (x, y), by the columns' names or places.")
    x_places, y_places = xs.find(frame.iloc[:, 0]), ys.find(frame.iloc[:, 1])
    if (twice := pd.Index(x_places * len(ys.names) + y_places).duplicated()).any():
        pair = tuple(frame[twice].iloc[0].tolist())
        raise ValueError(f"pairs has {pair} twice, which would distort the q-values. List it once.")
    return x_places, y_places


def count_complete(xs: Columns, i: Array, ys: Columns, j: Array) -> Array:
    """The rows in which each pair has both values."""
    of_x = xs.missing()
    counts = of_x.shape[1] - of_x.sum(axis=1)[i]
    for place, seen in ys.gaps():
        lot = np.flatnonzero(j == place)
        counts[lot] = seen.sum() - of_x[i[lot]] @ seen
    return np.asarray(counts)


def _is_sparse(dtype: Any) -> bool:
    return isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0
