"""The words and numbers that stand for a missing value."""

import re
import string
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from crrt_core.protocols import Array

MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "nat", "null", "(null)", "<na>", "\\n", "#n/a"}
MISSING |= {"missing", "#value!", "#div/0!", "#num!", "#null!", "#ref!"}
NO_NUMBER = {"none", "nil", ".", "?", "-", "--", "–", "—", "*"}  # which can also be categories
NO_NUMBER |= {f".{letter}" for letter in string.ascii_lowercase}  # of Stata and SAS

_USUAL_CODE = re.compile(r"-\d|[789]|-?(9+[6-9]|9{2,}\.9+|6{2,}|7{2,}|8{2,})")
_REGIONS = {"EU", "AS", "SA", "AF", "OC", "EMEA", "APAC", "LATAM"}
_CONTINENTS = {"Africa", "Asia", "Europe", "Oceania"}
_NO_CODE = re.compile("YES|NO|TRUE|FALSE|[ACGT]{2}|[AB]{2}")  # answers and genotypes


def is_blank(cell: str) -> bool:
    return cell.lower() in MISSING or cell.lower() in NO_NUMBER


def is_mostly_empty(column: pd.Series, usable: pd.Series) -> bool:
    return bool(column[usable].isna().mean() > 0.5)


def meant_na(cells: pd.Series, missing_elsewhere: bool) -> str | None:
    """NA or Na, if it is one code among its like, as are North America and sodium."""
    values = set(cells.unique())
    others = {value for value in values if not is_blank(value)}
    if "NA" in values and others & (_REGIONS if missing_elsewhere else _REGIONS | _CONTINENTS):
        return "NA"
    for word, shape in (("NA", "[A-Z]{2}"), ("Na", "[A-Z][a-z]?")):
        alike = word in values and all(re.fullmatch(shape, value) for value in others)
        coded = alike and any(len(v) == 2 and not _NO_CODE.fullmatch(v.upper()) for v in others)
        if coded and not (word == "NA" and missing_elsewhere):
            return word
    return None


def declared(column: pd.Series, values: Sequence[str]) -> pd.Series:
    """Where a column holds one of the values given to --missing, as text or as a number."""
    numbers = []
    for value in values:
        with suppress(ValueError):
            numbers.append(float(value.replace(",", ".")))
    if pd.api.types.is_numeric_dtype(column):
        # Stata keeps 999.9 in single precision.
        return column.isin([*numbers, *np.array(numbers, np.float32).tolist()])
    return column.astype(str).str.casefold().isin([value.casefold() for value in values])


def suspect_codes(column: pd.Series) -> list[float]:
    """Values such as -99 or 999 that stand apart from the rest."""
    values, counts = np.unique(column.dropna().to_numpy(float), return_counts=True)
    low = _apart(values, counts)
    return [*values[:low].tolist(), *values[::-1][: _apart(values[::-1], counts[::-1])].tolist()]


def _apart(values: Array, counts: Array) -> int:
    """How many of the first values are usual codes, with a gap between them and the others."""
    run = 0
    while run < len(values) - 2 and _USUAL_CODE.fullmatch(f"{values[run]:.12g}"):
        run += 1
    for k in range(run, 0, -1):
        code, rest = values[k - 1], values[k:]
        gap, spread = abs(code - rest[0]), abs(rest[0] - rest[int(0.9 * len(rest))])
        heaped = counts[:k].sum() >= max(3, 2 * counts[k])
        lone_sign = code < 0 <= rest.min() and len(rest) > 10
        sparse = gap > 3 * np.abs(np.diff(rest[:6])).mean()
        if (gap > max(spread / 2, 1) and (abs(code) > 9 or counts[:k].sum() > 1 or lone_sign)) or (
            (heaped and sparse) or (lone_sign and (heaped or gap > 1))
        ):
            return k
    return 0
