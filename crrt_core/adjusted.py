"""What the search of z hands on to laws, statistics and effects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_FEW_ROWS, _LARGE = 3, 100_000


def product(rows: Array, matrix: Array) -> Array:
    """rows @ matrix. BLAS would first copy the matrix, which for a few rows is most of the work.

    It copies a transposed one twice as fast if that stands on the left.
    """
    if rows.ndim == 1 or matrix.size <= _LARGE:
        return np.asarray(rows @ matrix)
    if 1 < len(rows) <= _FEW_ROWS:
        return np.array([row @ matrix for row in rows])
    is_better_turned = matrix.flags.f_contiguous and len(rows) < matrix.shape[1]
    return np.asarray((matrix.T @ rows.T).T if is_better_turned else rows @ matrix)


@dataclass(frozen=True, eq=False)
class Span:
    """Functions of z, as orthonormal vectors."""

    axes: Array
    """(k, n)."""
    levels: Any = None
    """More of them, in a sparse matrix: one or a few for each of many groups of rows."""

    @cached_property
    def kept(self) -> Array:
        """The share of each row's noise variance that its residual keeps."""
        leverages = np.einsum("kn,kn->n", self.axes, self.axes)
        if self.levels is not None:
            leverages += self.levels.power(2).sum(axis=0)
        return np.asarray(1 - np.minimum(leverages, 0.98))

    @property
    def has_company(self) -> Array | slice:
        """The rows that do not have a level to themselves, and so have a residual."""
        return slice(None) if self.levels is None else self.levels.power(2).sum(axis=0) < 0.99

    def fit(self, columns: Array) -> Array:
        """The part of (m, n) columns that lies in the span."""
        part = product(product(columns, self.axes.T), self.axes)
        return np.asarray(
            part if self.levels is None else part + columns @ self.levels.T @ self.levels
        )

    def project(self, columns: Array) -> Array:
        """What it leaves of (m, n) columns, in single precision."""
        columns = columns.astype(np.float32, copy=False)
        return np.asarray(columns - self.fit(columns))


@dataclass(frozen=True, eq=False)
class Adjusted:
    """What the functions of z that were found leave of y, in weighted rows."""

    span: Span
    root: Array
    """The square root of each row's weight."""
    offset: Callable[[Array], Array] | None
    """A linear map of (m, n) residuals, which cancels the bias from what the span has missed."""
    residuals: Array
    """(q, n), with long tails drawn in, and offset."""
    spreads: Array
    """What z leaves of their sizes."""
    found: tuple[str, ...]
    """In words."""
    is_plain: bool
    """Whether nothing was found but straight lines, and nothing offset."""
    leaves_doubt: bool
    """Whether enough may have been missed to make a p-value small."""
    is_too_small: bool
    """Whether there were too few rows for a search."""
    determines_x: bool
    determines_y: bool
    clustered_by: str = ""
    """A column that marks out groups, if x or y never varies within them."""
    rival_trend: str = ""
    """A column in which the clusters' own slopes could explain all the evidence."""
    too_many_groups: str = ""
    """A column whose groups are alike, and too many to get levels beside another's."""
    sparse_groups: str = ""
    """A column whose groups are alike, but mostly have one row."""
    rough_in: str = ""
    """A column along which x runs in spells, whose bias could not all be cancelled."""
    patchy_in: Callable[[int], str] = lambda n_tests: ""
    """Looks for two columns in which close rows are still alike. Only a small p-value needs it."""
    drift: Callable[[int], tuple[str, str] | None] = lambda n_tests: None
    """Likewise, for small groups and a column in which their own trends hold the evidence."""

    def restored(self, order: Array) -> Self:
        """For the rows as they were, before they were put in this order."""
        back, offset, levels = order.argsort(), self.offset, self.span.levels
        return replace(
            self,
            span=Span(self.span.axes.take(back, 1), None if levels is None else levels[:, back]),
            root=self.root[back],
            offset=offset and partial(_in_order, offset, order, back),
            residuals=self.residuals.take(back, 1),
            spreads=self.spreads.take(back, 1),
        )


def _in_order(offset: Callable[[Array], Array], order: Array, back: Array, rows: Array) -> Array:
    return offset(rows.take(order, 1)).take(back, 1)
