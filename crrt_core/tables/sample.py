"""x, y and z, checked against each other and ready for a test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from crrt_core.options import choose
from crrt_core.protocols import Array, Covariate
from crrt_core.tables.decoding import Decoder
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.outcome import (
    is_determined,
    outcome_exponent,
    outcome_labels,
    outcome_name,
    outcome_notes,
    read_outcome,
)
from crrt_core.tables.reading import read_table
from crrt_core.tables.table import Levels, Table, has_ranks

_MOST_NAMES_LISTED = 8


@dataclass(frozen=True)
class Sample:
    x: Array
    y: Array
    z: Array
    x_levels: Levels = ()
    """The categories that x holds the places of. Empty if x is numeric."""
    x_name: str = "x"
    y_name: str = "y"
    users_z: Any = None
    """z in the form that it came in, for the user's own function."""
    kept: Array | None = None
    """Which of the user's rows these are, if some were omitted."""
    notes: tuple[str, ...] = ()
    index: Any = None
    """The pandas index of all the user's rows, if there was one."""
    covariates: tuple[Covariate, ...] = ()
    originals: Decoder | None = None
    x_exponent: int = 0
    """The user's x is this one × 2**x_exponent. It is 0 unless the units are extreme."""
    y_exponent: int = 0
    """Likewise. Several columns of y are standardised before they are scored, and have 0."""

    @property
    def n_levels(self) -> int:
        """0 if x is scored as numbers, as ranks are."""
        return 0 if has_ranks(self.x_levels) else count_levels(self.x_levels)


def count_levels(levels: Levels) -> int:
    """The number of categories, or 0 if numbers will do, as they will for two."""
    return len(levels) if len(levels) > 2 else 0


def read_sample(x: Any, y: Any, z: Any, nan_policy: str) -> Sample:
    (x_table, y_table, z_table), kept = read_rows(nan_policy, x=x, y=y, z=z)
    return as_sample(x_table, y_table, z_table, z, kept)


def as_sample(x_table: Table, y_table: Table, z_table: Table, z: Any, kept: Array | None) -> Sample:
    """`z` is as the user gave it."""
    x_values = read_variable(x_table)
    for table in (x_table, y_table):
        refuse_repeats(table, z_table)
    encoder = Encoder.fit(z_table)
    design, y_name = encoder.transform(z_table), outcome_name(y_table)
    y_values = read_outcome(y_table, design)
    notes = [*identifier_notes(z_table), *outcome_notes(y_table)]
    if is_determined(y_values, design):
        notes.append(
            f"z determines {y_name}, so nothing is left for {x_table.name(0)} to explain. Leave "
            f"out of z the columns that {y_name} was computed from."
        )
    return Sample(
        x_values,
        y_values,
        design,
        x_table.levels.get(0, ()),
        x_table.name(0),
        y_name,
        z_table.values[:, :0] if z is None else _take(z, kept),
        kept,
        tuple(notes),
        next((t.index for t in (x_table, y_table, z_table) if t.index is not None), None),
        encoder.describe(z_table),
        Decoder.of(z_table, encoder, outcome_labels(y_table), x_table.name(0)),
        x_table.exponents.get(0, 0),
        outcome_exponent(y_table),
    )


def read_rows(
    nan_policy: str, least_rows: int = 3, **arguments: Any
) -> tuple[list[Table], Array | None]:
    """Tables with the same complete rows, and the mask of those rows if any were omitted."""
    omit = choose("nan_policy", nan_policy, {"raise": False, "omit": True})
    tables: list[Table] = []
    for name, data in arguments.items():
        absent = tables and name == "z" and (data is None or (isinstance(data, list) and not data))
        tables.append(read_table(np.empty((len(tables[0].values), 0)) if absent else data, name))
        _refuse_other_rows(tables)
    kept = None
    if faulty := [table for table in tables if not np.isfinite(table.values).all()]:
        _refuse("infinite values", faulty, np.isinf, "Replace them, or drop their rows.")
        if not omit:
            remedy = "Pass nan_policy='omit' to leave those rows out."
            _refuse("missing values (NaN)", faulty, np.isnan, remedy)
        kept = ~np.any([np.isnan(table.values).any(axis=1) for table in faulty], axis=0)
        if kept.sum() < least_rows:
            remedy = "Too few rows are complete. Leave out the columns with the most gaps."
            _refuse("missing values", faulty, np.isnan, remedy)
        tables = [table.rows(kept) for table in tables]
    if (n := len(tables[0].values)) < least_rows:
        raise ValueError(f"{tables[0].argument} has {n} rows. At least {least_rows} are needed.")
    return [table.moderated() for table in tables], kept


def read_variable(x: Table) -> Array:
    if x.width != 1:
        raise ValueError(f"x must be one column, not {x.width}. To test each of many, use select.")
    x.refuse_identifiers()
    return x.values[:, 0].copy()


def refuse_repeats(table: Table, z: Table) -> None:
    for k, column in enumerate(table.values.T):
        if repeats := z.repeats(column, table.levels.get(k, ())):
            raise ValueError(
                f"{z.describe(repeats[0])} repeats {table.name(k)}, which leaves nothing to test. "
                f"Leave it out of {z.argument}."
            )


def identifier_notes(z: Table) -> tuple[str, ...]:
    return tuple(
        f"{z.describe(j)} looks like an identifier, with {len(z.levels[j]):,} different values in "
        f"{len(z.values):,} rows, so it was left out. If it is a number or a date, convert it."
        for j in z.identifiers()
    )


def _refuse_other_rows(tables: list[Table]) -> None:
    *earlier, last = tables
    for table in earlier:
        pair = f"{table.argument} and {last.argument}"
        if len(table.values) != len(last.values):
            counts = f"{len(table.values)} and {len(last.values)}"
            raise ValueError(f"{pair} must have the same length, but have {counts} rows.")
        if not (table.index is None or last.index is None or table.index.equals(last.index)):
            raise ValueError(
                f"{pair} have different pandas indexes, so their rows may not match. Align them "
                "with .loc, or pass .to_numpy() if they are already in the same order."
            )


def _refuse(fault: str, tables: list[Table], find: np.ufunc, remedy: str) -> None:
    places = [
        (int(count), table.describe(j))
        for table in tables
        for j, count in enumerate(find(table.values).sum(axis=0))
        if count
    ]
    if places:
        places.sort(key=lambda place: -place[0])
        listed = ", ".join(f"{name} ({count:,})" for count, name in places[:_MOST_NAMES_LISTED])
        more = len(places) - _MOST_NAMES_LISTED
        raise ValueError(
            f"There are {fault} in {listed}{f' and {more} more' * (more > 0)}. {remedy}"
        )


def _take(data: Any, kept: Array | None) -> Any:
    if isinstance(data, dict):
        return {label: _take(column, kept) for label, column in data.items()}
    if isinstance(data, list | tuple):
        data = np.asarray(data)
    if kept is None:
        return data
    return data[kept] if hasattr(data, "iloc") or not hasattr(data, "filter") else data.filter(kept)
