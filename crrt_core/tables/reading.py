"""Whatever a user passes, as a Table."""

from dataclasses import replace
from typing import Any

import numpy as np

from crrt_core.protocols import Array
from crrt_core.tables.table import BOOLEAN, Table, fits_floats


def read_table(data: Any, argument: str) -> Table:
    if hasattr(data, "toarray"):
        data = data.toarray()
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()  # with None for what is masked
    if isinstance(data, list | tuple | range | np.ndarray):
        data = _as_array(data, argument)
        if data.dtype == bool or fits_floats(data):
            levels = dict.fromkeys(range(data.shape[1]), BOOLEAN) if data.dtype == bool else {}
            return Table(argument, data.astype(np.float64, copy=False), levels=levels)
    from crrt_core.tables.frames import read_frame

    is_records = isinstance(data, np.ndarray) and data.dtype.names is not None
    return replace(read_frame(data, argument), is_records=is_records)


def _as_array(data: Any, argument: str) -> Array:
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"The rows of {argument} differ in length. Make them equal.") from None
    if array.dtype.kind == "U" and not isinstance(data, np.ndarray):
        array = np.asarray(data, object)  # NumPy would turn numbers and NaN into text
    if array.dtype.names:
        return array
    if array.ndim not in (1, 2):
        raise ValueError(f"{argument} must have 1 or 2 dimensions, not shape {array.shape}.")
    return array[:, None] if array.ndim == 1 else array
