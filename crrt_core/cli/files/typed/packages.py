"""Stata, SPSS and SAS. Their own missing codes arrive as NaN."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from crrt_core.cli.files.source import Source
from crrt_core.cli.files.typed.store import Labels, Store

_SAS_MOMENTS = r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|[BE]8601D[TNZX]|IS8601D[TNZ]|NLDATM|EURDFDT"
_SAS_DAYS = (
    r"DATE|DDMMYY|MMDDYY|YYMM|YYMON|YYQ|MMYY|MONYY|WEEKDAT|WORDDAT|JULIAN|YEAR|NLDATE|EURDF"
    r"|[BE]8601DA|IS8601DA"
)
# A date is a number with a display format. For each pattern of these: the number's origin and unit.
_Calendars = dict[str, tuple[str, str]]
_STATA: _Calendars = {
    "%-?t[cC]": ("1960", "ms"),
    "%-?t?d": ("1960", "D"),
    "%-?tw": ("1960", "week"),
    "%-?tm": ("1960", "month"),
    "%-?tq": ("1960", "quarter"),
    "%-?th": ("1960", "half"),
}
_SPSS: _Calendars = {"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": ("1582-10-14", "s")}
_SAS: _Calendars = {_SAS_MOMENTS: ("1960", "s"), _SAS_DAYS: ("1960", "D")}
_PACKAGES = {
    "dta": ("Stata", _STATA),
    "sav": ("SPSS", _SPSS),
    "sas7bdat": ("SAS", _SAS),
    "xport": ("SAS transport", _SAS),
}
_SECONDS = {"ms": 0.001, "s": 1, "D": 86_400}
_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "half": 2}


def read_package(form: str, source: Source) -> Store:
    import pyreadstat

    kind, calendars = _PACKAGES[form]
    read = partial(
        getattr(pyreadstat, f"read_{form}"),
        str(source.path),
        encoding=source.hints.encoding,
        disable_datetime_conversion=True,
    )
    with source.read_as(kind):
        about = read(metadataonly=True)[1]
        if form == "xport" and source.path.stat().st_size % 80:  # it does not count its rows
            raise EOFError("its last record is not whole")

    def load(names: Sequence[str]) -> pd.DataFrame:
        source.refuse_size(n_cells=(about.number_rows or 0) * len(names))
        with source.read_as(kind):
            frame = read(usecols=list(names))[0]
            for name in (n for n in names if about.readstat_variable_types[n] != "string"):
                frame[name] = frame[name].astype(float)  # whole numbers with gaps come as objects
                shown = about.original_variable_types.get(name) or ""
                if pattern := next((p for p in calendars if re.match(p, shown)), None):
                    frame[name] = _as_dates(frame[name], *calendars[pattern])
        return frame

    labels = {
        name: Labels(words, about.variable_measure.get(name) == "ordinal")
        for name, words in about.variable_value_labels.items()
    }
    return Store(about.column_names, load, labels)


def _as_dates(counts: pd.Series, origin: str, unit: str) -> pd.Series:
    if unit in _SECONDS:
        start = np.datetime64(origin, "s").astype(np.int64)
        return pd.to_datetime(counts * _SECONDS[unit] + start, unit="s")
    years, parts = divmod(counts.dropna().astype(int), _IN_A_YEAR[unit])
    months, days = (0, 7 * parts) if unit == "week" else (parts * 12 // _IN_A_YEAR[unit], 0 * parts)
    firsts = pd.to_datetime(
        pd.DataFrame({"year": int(origin) + years, "month": months + 1, "day": 1})
    )
    return (firsts + pd.to_timedelta(days, "D")).reindex(counts.index)
