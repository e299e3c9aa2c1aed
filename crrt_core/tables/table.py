"""Any table as one array of floats, with its names and its categories beside it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from crrt_core.protocols import Array

Levels: TypeAlias = tuple[Any, ...]

BOOLEAN: Levels = (False, True)
_LEAST_ROWS_TO_JUDGE = 10
_MOST_EXPONENT = 100  # within 2**±100, about 1e±30, a float holds even the tenth power


class Ordered(tuple[Any, ...]):
    """Levels from the lowest to the highest, so that a place among them is a rank."""


def fits_floats(values: Array) -> bool:
    """Whether they are numbers, and no integers so long that a float would round them."""
    if values.dtype.kind in "iu":
        return max(int(values.max(initial=0)), -int(values.min(initial=0))) <= 2**53
    return values.dtype.kind == "f"


def has_ranks(levels: Levels) -> bool:
    """The order of two levels says nothing."""
    return isinstance(levels, Ordered) and len(levels) > 2


@dataclass(frozen=True)
class Table:
    argument: str
    values: Array
    """(n, p). A missing value is NaN, and a category is its place among the column's levels."""
    labels: tuple[Hashable, ...] | None = None
    levels: Mapping[int, Levels] = field(default_factory=dict)
    index: Any = None
    dates: frozenset[int] = frozenset()
    """The columns that hold seconds since 1970."""
    is_records: bool = False
    """Whether it came as a NumPy array with fields."""
    dtypes: Mapping[int, Any] = field(default_factory=dict)
    """Those of pandas, if it was needed."""
    exponents: Mapping[int, int] = field(default_factory=dict)
    """For the columns in extreme units: the user's numbers are the values × 2**exponent."""

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def name(self, j: int) -> str:
        if self.labels is not None:
            return str(self.labels[j])
        return self.argument if self.width == 1 else f"{self.argument}[:, {j}]"

    def describe(self, j: int) -> str:
        return self.name(j) if self.labels is None else f"{self.argument} column {self.name(j)!r}"

    def rows(self, kept: Array) -> "Table":
        """The rows of a mask, without the categories that only other rows had."""
        values, levels = self.values[kept], dict(self.levels)
        for j, old in self.levels.items():
            if old is not BOOLEAN:
                used, values[:, j] = np.unique(values[:, j], return_inverse=True)
                levels[j] = type(old)(old[int(code)] for code in used)
        return replace(self, values=values, levels=levels)

    def columns(self, places: list[int]) -> "Table":
        return replace(
            self,
            values=self.values[:, places],
            labels=self.labels and tuple(self.labels[j] for j in places),
            levels={k: self.levels[j] for k, j in enumerate(places) if j in self.levels},
            dates=frozenset(k for k, j in enumerate(places) if j in self.dates),
            dtypes={k: self.dtypes[j] for k, j in enumerate(places) if j in self.dtypes},
            exponents={k: self.exponents[j] for k, j in enumerate(places) if j in self.exponents},
        )

    def beside(self, other: "Table") -> "Table":
        """With another table's columns after its own."""
        if not other.width:
            return self

        def joined(own: Mapping[int, Any], others: Mapping[int, Any]) -> dict[int, Any]:
            return {**own, **{self.width + j: each for j, each in others.items()}}

        labels = [part.labels or map(part.name, range(part.width)) for part in (self, other)]
        return replace(
            self,
            values=np.hstack([self.values, other.values]),
            labels=(self.labels or other.labels) and (*labels[0], *labels[1]),
            levels=joined(self.levels, other.levels),
            dates=self.dates | {self.width + j for j in other.dates},
            dtypes=joined(self.dtypes, other.dtypes),
            exponents=joined(self.exponents, other.exponents),
        )

    def moderated(self) -> "Table":
        """With columns whose squares would overflow or vanish brought near 1, which is exact."""
        # Sums of squares clear most columns, in a tenth of the time that their extremes take.
        squares, most = np.einsum("ij,ij->j", self.values, self.values), 2.0**_MOST_EXPONENT
        suspects = np.flatnonzero((squares > most) | (squares < 1 / most)).tolist()
        sizes = np.frexp(np.abs(self.values[:, suspects]).max(axis=0))[1].tolist()
        pairs = zip(suspects, sizes, strict=True)
        return self.in_units({j: size for j, size in pairs if abs(size) > _MOST_EXPONENT})

    def in_units(self, exponents: Mapping[int, int]) -> "Table":
        if exponents == self.exponents:
            return self
        shifts = [self.exponents.get(j, 0) - exponents.get(j, 0) for j in range(self.width)]
        return replace(self, values=np.ldexp(self.values, shifts), exponents=exponents)

    def identifiers(self) -> list[int]:
        n = len(self.values)
        return [j for j, levels in self.levels.items() if is_identifier(len(levels), n)]

    def refuse_identifiers(self) -> None:
        for j in self.identifiers():
            raise ValueError(
                f"{self.describe(j)} looks like an identifier, with {len(self.levels[j]):,} "
                "categories. Convert it to numbers, or choose another column."
            )

    def repeats(self, column: Array, levels: Levels = ()) -> list[int]:
        """The columns that are this one, up to its units or the names of its categories."""
        if len(column) < _LEAST_ROWS_TO_JUDGE or np.ptp(column) == 0:
            return []
        if len(levels) > 2:
            _, firsts, codes = np.unique(column, return_index=True, return_inverse=True)
            names = self.values[firsts]
            follows = np.flatnonzero((names[codes] == self.values).all(axis=0))
            return [int(j) for j in follows if len(set(names[:, j])) == len(firsts)]
        low, high = column.argmin(), column.argmax()
        shape = (column - column[low]) / (column[high] - column[low])
        origins, spans = self.values[low], self.values[high] - self.values[low]
        suspects = np.flatnonzero(spans)
        for rows in (slice(_LEAST_ROWS_TO_JUDGE), slice(None)):  # a few rows clear nearly all
            shapes = (self.values[rows, suspects] - origins[suspects]) / spans[suspects]
            suspects = suspects[(np.abs(shapes - shape[rows, None]) < 1e-9).all(axis=0)]
        return list(suspects)


def is_identifier(n_levels: int, n: int) -> bool:
    """Whether nearly every row has a category of its own."""
    return n_levels >= _LEAST_ROWS_TO_JUDGE and n_levels > 0.9 * n
