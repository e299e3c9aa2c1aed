"""z as a design matrix, in a way that can be repeated on other rows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from crrt_core.engine.memory import require_memory
from crrt_core.protocols import Array, Covariate
from crrt_core.tables.table import BOOLEAN, Levels, Table


@dataclass(frozen=True)
class Encoder:
    """Numbers first, then an indicator for each category. Identifiers are left out."""

    width: int
    labels: tuple[Hashable, ...] | None
    numeric: list[int]
    levels: Mapping[int, Levels]

    @classmethod
    def fit(cls, z: Table) -> Self:
        categorical = {j: levels for j, levels in z.levels.items() if levels is not BOOLEAN}
        numeric = [j for j in range(z.width) if j not in categorical]
        for j in z.identifiers():
            del categorical[j]
        return cls(z.width, z.labels, numeric, categorical)

    @property
    def sources(self) -> Array:
        """The column of z that each column of the design comes from."""
        indicated = (j for j, levels in self.levels.items() for _ in _indicated(levels))
        return np.array([*self.numeric, *indicated], int)

    def describe(self, z: Table) -> tuple[Covariate, ...]:
        sources = self.sources
        return tuple(
            Covariate(
                z.name(j),
                tuple(np.flatnonzero(sources == j).tolist()),
                "category" if j in self.levels else "date" if j in z.dates else "number",
            )
            for j in dict.fromkeys(sources.tolist())
        )

    def transform(self, z: Table) -> Array:
        z = self._align(z)
        if len(self.numeric) == z.width:
            return z.values
        require_memory(
            16 * len(z.values) * len(self.sources),
            f"One column for each of the categories in {z.argument}",
            "Merge rare categories, or leave out the columns that have the most.",
        )
        indicators = (_indicators(z, j, levels) for j, levels in self.levels.items())
        return np.hstack([z.values[:, self.numeric], *indicators])

    def _align(self, z: Table) -> Table:
        remedy = "Fit the law to the same columns that the test conditions on."
        if self.labels and z.labels and self.labels != z.labels:
            if odd := set(self.labels) ^ set(z.labels):
                names = ", ".join(sorted(map(repr, odd)))
                raise ValueError(f"Only one of z and x_given_z has {names}. {remedy}")
            z = z.columns([z.labels.index(label) for label in self.labels])
        if z.width != self.width:
            raise ValueError(f"z has {z.width} columns, and x_given_z has {self.width}. {remedy}")
        for j, levels in z.levels.items():
            if levels is not BOOLEAN and j in self.numeric:
                raise ValueError(f"{z.describe(j)} has categories, not numbers. {remedy}")
        return z


def _indicated(levels: Levels) -> range:
    """Of two categories, the first says nothing more."""
    return range(len(levels) == 2, len(levels))


def _indicators(z: Table, j: int, levels: Levels) -> Array:
    if j not in z.levels:
        raise ValueError(f"{z.describe(j)} has numbers, and x_given_z was fitted to categories.")
    codes = recode(z.values[:, j], z.levels[j], levels, z.describe(j))
    return np.asarray(codes[:, None] == np.array(_indicated(levels)), np.float64)


def recode(codes: Array, levels: Levels, fitted: Levels, name: str) -> Array:
    """Places among `levels` as places among the levels that a law was fitted to."""
    place = {level: k for k, level in enumerate(fitted)}
    recoded = np.array([place.get(level, np.nan) for level in levels], float)[codes.astype(int)]
    if (unseen := np.isnan(recoded)).any():
        raise ValueError(
            f"{name} takes the value {levels[int(codes[unseen][0])]!r}, which the rows that "
            "x_given_z was fitted to never do. Fit it to rows that hold every value."
        )
    return np.asarray(recoded)
