"""Blocks and clusters: one label for each row."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from crrt_core.protocols import Array
from crrt_core.tables.table import Levels, Table


@dataclass(frozen=True)
class Groups:
    name: str
    codes: Array
    labels: Levels

    @classmethod
    def of(cls, table: Table) -> Self:
        return cls(table.name(0), table.values[:, 0].astype(np.intp), table.levels[0])

    def describe(self, rows: Array) -> str:
        """The group of the first row in a mask."""
        label = self.labels[self.codes[rows.argmax()]]
        return f"{f'{label:.15g}' if isinstance(label, float) else repr(label)} of {self.name}"


def as_labels(data: Any, argument: str) -> Any:
    """As categories without an order, whether they came as numbers, dates or text."""
    import pandas as pd

    from crrt_core.tables.frames import as_frame, is_arrow

    name, has_index = None, isinstance(data, pd.Series | pd.DataFrame)
    if has_index or is_arrow(data) or isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        frame, is_named = as_frame(data, argument)
        if frame.shape[1] == 1:  # as objects, since a gap would turn long integers into floats
            data, name = frame.iloc[:, 0].astype(object), frame.columns[0] if is_named else None
    elif np.ma.is_masked(data):
        data = np.where(data.mask, np.array(None), data.astype(object))
    values = np.asarray(data, object if isinstance(data, list | tuple) else None)
    if values.ndim != 1:
        raise ValueError(
            f"{argument} must hold one label for each row, as frame['site'] does, and not "
            + (f"{data!r}." if values.ndim == 0 else f"have shape {values.shape}.")
            + " To cross columns, pass frame.groupby(['site', 'sex']).ngroup()."
            * (values.ndim == 2)
        )
    labels = pd.Categorical.from_codes(*pd.factorize(values))
    if has_index:
        return pd.Series(labels, data.index, name=name)
    return labels if name is None else {name: labels}


def without(z: Table, groups: Groups) -> Table:
    repeats = repeats_of(z, groups)
    return z.columns([j for j in range(z.width) if j not in repeats])


def repeats_of(z: Table, groups: Groups) -> list[int]:
    """The columns that are these labels again, which a measurement of each group is not."""
    numbers = np.array([k if isinstance(k, int | float) else np.nan for k in groups.labels])
    count = len(np.unique(groups.codes))

    def is_repeat(j: int) -> bool:
        column = z.values[:, j]
        if j in z.levels or (z.labels and z.name(j) == groups.name):
            pairs = np.unique([column, groups.codes], axis=1)
            return pairs.shape[1] == len(np.unique(column)) == count
        return np.array_equal(column, numbers[groups.codes])

    return [j for j in range(z.width) if is_repeat(j)]
