"""R's rds and rda files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from crrt_core.cli.files.source import Source
from crrt_core.cli.files.typed.store import Labels, Store
from crrt_core.engine.memory import require_memory

_Attributes: TypeAlias = Mapping[str, Any]
_MEMORY_PER_BYTE = 8


@dataclass(frozen=True)
class _Frame:
    columns: Mapping[str, Any]
    names: list[str]


@dataclass(frozen=True)
class _Labelled:
    """A column that the package haven brought from Stata, SPSS or SAS."""

    codes: pd.Series
    labels: Labels


def read_r(source: Source) -> Store:
    name, frame = _choose_frame(source)
    if len(frame.columns) < len(frame.names):
        raise ValueError(f"In {source}, {name} has two columns of one name. Rename one.")

    def load(names: Sequence[str]) -> pd.DataFrame:
        for name in names:
            if (
                isinstance(column := frame.columns[name], list | _Frame | dict)
                or np.ndim(column) > 1
            ):
                raise ValueError(
                    f"Column {name!r} holds more than one value in a row. Leave it out with --drop."
                )
        return pd.DataFrame({name: _as_series(frame.columns[name]) for name in names})

    labels = {n: each.labels for n, each in frame.columns.items() if isinstance(each, _Labelled)}
    return Store(frame.names, load, labels)


def _choose_frame(source: Source) -> tuple[str, _Frame]:
    import rdata

    size = _MEMORY_PER_BYTE * source.path.stat().st_size
    require_memory(size, f"Reading {source}", "Save fewer columns, or save it as Parquet.")
    classes = {
        "data.frame": lambda columns, about: _Frame(columns, list(map(str, about["names"]))),
        "factor": _factor,
        "Date": partial(_dates, "D"),
        "POSIXct": partial(_dates, "s"),
        "integer64": _long_integers,
        "haven_labelled": _labelled,
    }
    # It warns of each class that it gives as plain values, such as a tibble's.
    with source.read_as("R data"), warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(source.path.read_bytes())
        encoding = source.hints.encoding or parsed.extra.encoding or "utf-8"
        saved = rdata.conversion.convert(parsed, classes, default_encoding=encoding)
    frames = {}
    for name, each in (saved if isinstance(saved, dict) else {"the data frame": saved}).items():
        if len(getattr(each, "dims", ())) == 2 and each.dims[1] in each.coords:  # a matrix
            names = list(map(str, each.coords[each.dims[1]].values))
            each = _Frame(dict(zip(names, each.values.T, strict=True)), names)
        if isinstance(each, _Frame):
            frames[str(name)] = each
    if not frames:
        raise ValueError(f"{source} holds no data frame. Save one, as with as.data.frame().")
    name = source.choose("data frame", list(frames), list(frames))
    return name, frames[name]


def _as_series(values: Any) -> pd.Series:
    if isinstance(values, _Labelled):
        return values.codes
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).convert_dtypes().mask(np.ma.getmaskarray(values))
    return values if isinstance(values, pd.Series) else pd.Series(np.asarray(values))


def _factor(codes: Any, about: _Attributes) -> pd.Series:
    """A level may itself be NA."""
    levels = _as_series(about["levels"]).dropna()
    words = _as_series(codes).astype(float).sub(1).map(levels)
    return words.astype(pd.CategoricalDtype(levels, "ordered" in about["class"]))


def _dates(unit: str, counts: Any, about: _Attributes) -> pd.Series:
    return pd.to_datetime(_as_series(counts).astype(float), unit=unit)


def _long_integers(bits: Any, about: _Attributes) -> pd.Series:
    """They are kept in the bytes of doubles."""
    numbers = pd.Series(np.asarray(bits, np.float64).view(np.int64))
    return numbers.mask(numbers == np.iinfo(np.int64).min)


def _labelled(values: Any, about: _Attributes) -> _Labelled:
    codes = _as_series(values)
    codes = codes.mask(codes.isin(list(about.get("na_values", []))))
    if "na_range" in about:
        codes = codes.mask(codes.between(*about["na_range"]))
    named = about.get("labels", ())
    words = named.to_series().items() if hasattr(named, "to_series") else ()
    return _Labelled(codes, Labels({code: str(word) for word, code in words}))
