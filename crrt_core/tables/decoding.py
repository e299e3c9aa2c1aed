"""From a design back to the user's own columns, for estimators that were written for those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from crrt_core.protocols import Array
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.table import BOOLEAN, Levels, Table


@dataclass(frozen=True)
class Decoder:
    """Undoes an `Encoder`. The columns of a design past those of z are versions of x."""

    z: Table
    """With no rows."""
    sources: Array
    x_name: str
    labels: Levels

    @classmethod
    def of(cls, z: Table, encoder: Encoder, labels: Levels, x_name: str = "x") -> Self:
        heading = replace(z, values=np.empty((0, z.width)), index=None)
        return cls(heading, encoder.sources, x_name, labels)

    def testing(self, j: int) -> Self:
        """With this column of z in the role of x."""
        sources = self.sources[self.sources != j]
        others = self.z.columns([k for k in range(self.z.width) if k != j])
        name = self.z.name(j) if self.z.labels else "x"
        return replace(self, z=others, sources=sources - (sources > j), x_name=name)

    def places(self, width: int) -> Array:
        return np.append(self.sources, self.z.width + np.arange(width - len(self.sources)))

    def as_given(self, design: Array) -> Any:
        import pandas as pd

        z, x = np.hsplit(design, [len(self.sources)])
        columns = [*(self._column(j, z[:, self.sources == j]) for j in range(self.z.width)), *x.T]
        names = self._names([self.z.name(j) for j in range(self.z.width)], len(columns))
        frame = pd.DataFrame(dict(zip(names, columns, strict=True)))
        return frame if self._is_named else frame.to_numpy()

    def as_numbers(self, design: Array) -> Any:
        import pandas as pd

        names = self._names([self.z.name(j) for j in self.sources], design.shape[1])
        return pd.DataFrame(design, columns=names) if self._is_named else design

    @property
    def _is_named(self) -> bool:
        return self.z.labels is not None if self.z.width else self.x_name != "x"

    def _names(self, of_z: Sequence[str], width: int) -> list[str]:
        """A name that comes again is numbered: dose, dose_2, dose_3."""
        counts: dict[str, int] = {}
        for name in [*of_z, *[self.x_name] * (width - len(of_z))]:
            free = name
            while free in counts:
                counts[name] += 1
                free = f"{name}_{counts[name]}"
            counts[free] = 1
        return list(counts)

    def _column(self, j: int, encoded: Array) -> Any:
        import pandas as pd

        if not encoded.shape[1]:  # an identifier keeps its place, and tells nothing
            return np.zeros(len(encoded))
        values, dtype = encoded[:, 0], self.z.dtypes.get(j, np.dtype(float))
        if (levels := self.z.levels.get(j, BOOLEAN)) is not BOOLEAN:
            codes = values if len(levels) == 2 else encoded[:, : len(levels)].argmax(axis=1)
            kept = isinstance(dtype, pd.CategoricalDtype)
            return pd.Series(levels, dtype=dtype if kept else None).array.take(codes.astype(int))
        if j in self.z.dates:
            moments = pd.to_datetime(np.round(values * 1e6).astype(np.int64), unit="us", utc=True)
            return moments.tz_convert(getattr(dtype, "tz", None))
        if dtype.kind == "m":
            return pd.to_timedelta(values, "s")
        if j in self.z.levels:
            return values.astype(bool)
        # The rows that a fitted law is applied to need not be whole, as its own were.
        is_whole = dtype.kind in "iu" and not (values % 1).any() and np.abs(values).max() < 2**63
        return values.astype(np.int64) if is_whole else values
