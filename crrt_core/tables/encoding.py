"""z as a design matrix, in a way that can be repeated on other rows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from crrt_core.engine.memory import require_memory
from crrt_core.protocols import Array, Covariate
from crrt_core.tables.table import BOOLEAN, Levels, Table, has_ranks


@dataclass(frozen=True)
class Encoder:
    """Numbers, an indicator for each category, then the ranks of those that are ordered.

    Ranks let a fit follow a trend with one term, and indicators still let it follow any other
    shape. Identifiers are left out.
    """

    width: int
    labels: tuple[Hashable, ...] | None
    numeric: list[int]
    levels: Mapping[int, Levels]
    exponents: Mapping[int, int]

    @classmethod
    def fit(cls, z: Table) -> Self:
        categorical = {j: levels for j, levels in z.levels.items() if levels is not BOOLEAN}
        numeric = [j for j in range(z.width) if j not in categorical]
        for j in z.identifiers():
            del categorical[j]
        return cls(z.width, z.labels, numeric, categorical, z.exponents)

    @property
    def sources(self) -> Array:
        """The column of z that each column of the design comes from."""
        indicated = (j for j, levels in self.levels.items() for _ in _indicated(levels))
        return np.array([*self.numeric, *indicated, *self._ranked], int)

    @property
    def _ranked(self) -> list[int]:
        return [j for j, levels in self.levels.items() if has_ranks(levels)]

    def describe(self, z: Table) -> tuple[Covariate, ...]:
        """An ordered category comes twice: as a category, and as the number that is its rank."""
        first_rank = len(self.sources) - len(self._ranked)
        places: dict[int, list[int]] = {}
        for place, j in enumerate(self.sources[:first_rank].tolist()):
            places.setdefault(j, []).append(place)
        ranks = (Covariate(z.name(j), (k,)) for k, j in enumerate(self._ranked, first_rank))
        return tuple(
            Covariate(
                z.name(j),
                tuple(places[j]),
                "category" if j in self.levels else "date" if j in z.dates else "number",
            )
            for j in places
        ) + tuple(ranks)

    def transform(self, z: Table) -> Array:
        z = self._align(z).in_units(self.exponents)
        if len(self.numeric) == z.width:
            return z.values
        require_memory(
            16 * len(z.values) * len(self.sources),
            f"One column for each of the categories in {z.argument}",
            "Merge rare categories, or leave out the columns that have the most.",
        )
        codes = {j: _codes(z, j, levels)[:, None] for j, levels in self.levels.items()}
        indicators = (codes[j] == np.array(_indicated(each)) for j, each in self.levels.items())
        return np.hstack(
            [z.values[:, self.numeric], *indicators, *(codes[j] for j in self._ranked)]
        )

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


def _codes(z: Table, j: int, levels: Levels) -> Array:
    if j not in z.levels:
        raise ValueError(f"{z.describe(j)} has numbers, and the law of X was fitted to categories.")
    return recode(z.values[:, j], z.levels[j], levels, z.describe(j))


def recode(codes: Array, levels: Levels, fitted: Levels, name: str) -> Array:
    """Places among `levels` as places among the levels that a law was fitted to."""
    place = {level: k for k, level in enumerate(fitted)}
    recoded = np.array([place.get(level, np.nan) for level in levels], float)[codes.astype(int)]
    if (unseen := np.isnan(recoded)).any():
        raise ValueError(
            f"{name} takes the value {levels[int(codes[unseen][0])]!r}, which the rows that "
            "the law of X was fitted to never do. Fit it to rows that hold every value."
        )
    return np.asarray(recoded)
