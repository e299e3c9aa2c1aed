"""pandas, Polars and Arrow objects, and arrays that hold more than numbers."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from crrt_core.protocols import Array
from crrt_core.tables.table import BOOLEAN, Levels, Ordered, Table, fits_floats, is_identifier

_MOST_NUMBERED_CATEGORIES = 20
_SAFE_DIGITS = 15
_DATES: Levels = ("dates",)  # in place of a column's levels


def read_frame(data: Any, argument: str) -> Table:
    frame, named = as_frame(data, argument)
    if named and frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        frame = _without_repeats(frame, f"{argument} has two different columns named {twice!r}")
    parts = data.values() if isinstance(data, Mapping) else [data]
    index = frame.index if any(isinstance(p, pd.Series | pd.DataFrame) for p in parts) else None
    levels: dict[int, Levels] = {}
    dates: set[int] = set()
    labels = tuple(frame.columns) if named else None
    table = Table(argument, np.empty(frame.shape), labels, levels, index)
    for j, (_, column) in enumerate(frame.items()):
        table.values[:, j], categories = _read_column(column, table.describe(j))
        if categories is _DATES:
            dates.add(j)
        elif categories is not None:
            levels[j] = categories
    return replace(table, dates=frozenset(dates), dtypes=dict(enumerate(frame.dtypes)))


def as_frame(data: Any, argument: str) -> tuple[pd.DataFrame, bool]:
    """The data, and whether their columns have names."""
    if isinstance(data, pd.DataFrame | Mapping):
        return pd.DataFrame(data), True
    if isinstance(data, np.ndarray):
        return pd.DataFrame(data), data.dtype.names is not None
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        series = pd.Series(data)
        return series.to_frame(), series.name is not None
    if is_arrow(data):
        return _from_arrow(data)
    if hasattr(data, "__array__") and np.ndim(data) in (1, 2):
        return pd.DataFrame(np.asarray(data)), False
    raise TypeError(
        f"{argument} must be an array, a list, a series or a data frame, not {type(data).__name__}."
    )


def is_arrow(data: Any) -> bool:
    """Polars objects count, and so do those of pandas."""
    return hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")


def _from_arrow(data: Any) -> tuple[pd.DataFrame, bool]:
    import pyarrow as pa

    chunks = pa.chunked_array(data if hasattr(data, "__arrow_c_stream__") else [pa.array(data)])
    if pa.types.is_struct(chunks.type):
        columns = dict(zip((each.name for each in chunks.type), chunks.flatten(), strict=True))
    else:
        columns = {getattr(data, "name", ""): chunks}
    series = {name: as_series(column) for name, column in columns.items()}
    return pd.DataFrame(series), list(series) != [""]


def as_series(column: Any, keep_order: bool = False) -> pd.Series:
    """Of a chunked Arrow array. pandas cannot take every kind of dictionary by itself.

    An unordered dictionary often just follows the rows, so it is sorted, unless `keep_order`.
    """
    import pyarrow as pa

    if not pa.types.is_dictionary(column.type):
        series = column.to_pandas(date_as_object=False)
        is_rounded = pa.types.is_integer(column.type) and series.abs().max() > 2**53  # if has gaps
        return column.to_pandas(integer_object_nulls=True) if is_rounded else series
    levels = (level for chunk in column.chunks for level in chunk.dictionary.to_pylist())
    order = pd.Index(levels).dropna().unique() if column.type.ordered or keep_order else None
    return pd.Series(pd.Categorical(column.to_pylist(), order, ordered=column.type.ordered))


def _without_repeats(frame: pd.DataFrame, fault: str) -> pd.DataFrame:
    firsts = frame.loc[:, ~frame.columns.duplicated()]
    if not all(column.equals(firsts[label]) for label, column in frame.items()):
        raise ValueError(f"{fault}. Rename one.")
    return firsts


def _read_column(column: pd.Series, name: str) -> tuple[Array, Levels | None]:
    if isinstance(column.dtype, np.dtype) and fits_floats(column.to_numpy()):  # with no more checks
        return column.to_numpy(np.float64), None
    if getattr(getattr(column.dtype, "pyarrow_dtype", None), "ordered", False):
        column = as_series(column.array.__arrow_array__())
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _as_categories(column)
    kind = types.infer_dtype(column.dropna())
    if kind == "boolean":
        return _as_numbers(column), BOOLEAN
    if kind in ("integer", "decimal") and _would_merge(column.dropna()):
        return _as_categories(column.astype("category"))
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return _as_numbers(column), None
    if kind in ("datetime64", "datetime", "date", "period"):
        if kind == "period":
            column = column.astype(object).map(lambda each: each.start_time, na_action="ignore")
        epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
        return _as_numbers((pd.to_datetime(column, utc=True) - epoch).dt.total_seconds()), _DATES
    if kind in ("timedelta64", "timedelta", "time"):
        spans = pd.to_timedelta(column.map(str, na_action="ignore") if kind == "time" else column)
        return _as_numbers(spans.dt.total_seconds()), None
    if kind == "complex" or not column.map(types.is_scalar).all():
        raise TypeError(f"{name} must hold real numbers, text, booleans or dates, one to a row.")
    return _read_text(column, name)


def _read_text(column: pd.Series, name: str) -> tuple[Array, Levels | None]:
    """Categories, unless the text spells out measurements."""
    text = column.astype(object).map(str, na_action="ignore")
    numbers = pd.to_numeric(text, errors="coerce")
    words = text[numbers.isna() & text.notna()]
    if 0 < len(words) <= numbers.count():
        raise ValueError(
            f"{name} holds numbers, but also {words.iloc[0]!r} in row {words.index[0]}. Correct it "
            "or make it NaN. If these are categories, convert with .astype('category')."
        )
    if words.empty and are_codes(text.dropna()):
        return _as_categories(text.astype("category"))
    if words.empty and (numbers.nunique() > _MOST_NUMBERED_CATEGORIES or (numbers % 1).any()):
        return _as_numbers(numbers), None
    if text.dropna().str.match(r"\d{4}-\d\d\b").all():
        dates = pd.to_datetime(text, errors="coerce", format="ISO8601", utc=True)
        if dates.count() == text.count():
            return _read_column(dates, name)
    refuse_measurements(text.dropna(), name, "convert with .astype('category')")
    return _as_categories(text.astype("category"))


def are_codes(text: pd.Series) -> bool:
    """Whether all are digits and some have zeros in front, as postcodes do and counts do not.

    A code such as -99, for no answer, may be among them. Codes may also be too long for a float,
    and then have either sign, as hashes do.
    """
    parts = text.head(100), text  # a few rows clear most columns
    if not all(part.str.fullmatch(r"[-+]?\d+").all() for part in parts):
        return False
    if (text.str.len() > _SAFE_DIGITS).any() and _would_merge(text):
        return True
    return bool(text.str.match(r"0\d").any() and text.str.fullmatch(r"\d+|-1|-9+\d?").all())


def _would_merge(codes: pd.Series) -> bool:
    """Whether they mark out groups, some of which would be one as floats."""
    different = codes.drop_duplicates()
    floats = different.astype(float)
    long = floats[floats.abs() >= 10.0**_SAFE_DIGITS]  # shorter ones differ only by a rounding
    return len(different) < 0.7 * len(codes) and bool(long.duplicated().any())


def refuse_measurements(text: pd.Series, name: str, remedy: str) -> None:
    """As categories, values such as "12 kg" or "8:35" would lose their order, and z its effect."""
    values = pd.Series(text.unique())
    if len(values) > _MOST_NUMBERED_CATEGORIES and not is_identifier(len(values), len(text)):
        numbered = values[values.str.match(r"[<>~$€£+-]* ?\d")]
        if len(numbered) > len(values) / 2:
            raise ValueError(
                f"{name} has {len(values)} different values such as {numbered.iloc[0]!r}. If they "
                "are measurements, make them plain numbers. If they are dates, write them as "
                f"2024-03-21. If they are categories, {remedy}."
            )


def _as_categories(column: pd.Series) -> tuple[Array, Levels]:
    used = column.cat.remove_unused_categories().cat
    levels = (Ordered if used.ordered else tuple)(used.categories.tolist())
    return np.where(used.codes < 0, np.nan, used.codes), levels


def _as_numbers(column: pd.Series) -> Array:
    return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
