"""A column of text as numbers, dates or categories. Where it could be read two ways, ask."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from crrt_core.cli.files.dates import (
    UnsettledOrderError,
    has_open_centuries,
    read_dates,
    spell_dates,
)
from crrt_core.cli.files.missing import MISSING, NO_NUMBER, meant_na
from crrt_core.cli.files.source import Hints
from crrt_core.tables.frames import are_codes, refuse_measurements

_GAP = "[ \u00a0\u202f\u2009'’]"
_UNIT = "[$€£¥%]"


def _number(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}|{_GAP})\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    )
    return rf"[-+]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?|inf|infinity)"


@dataclass(frozen=True)
class Conventions:
    sample: pd.Series
    """Cells from all over the file."""
    usually_point: bool
    hints: Hints
    has_na_among_numbers: bool = False

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark of the whole file, if it has just one."""
        if self.hints.decimal:
            return self.hints.decimal
        bare = _bare(self.sample.str.lower())
        marks = [mark for mark, only in _only_with(bare).items() if only.any()]
        return marks[0] if len(marks) == 1 else "." if self.usually_point and not marks else None


def read_column(
    cells: pd.Series, conventions: Conventions, kind: str | None, notes: list[str]
) -> pd.Series:
    """`kind` is "categorical" or "numeric" if the user has said so."""
    lower = cells.str.lower()
    present = lower[~lower.isin(MISSING)]
    if kind == "categorical":
        words = _words(cells, present, conventions, notes)
        return _as_codes(words, conventions).reindex(cells.index)
    values = present[~present.isin(NO_NUMBER)]
    if kind != "numeric" and are_codes(digits := _long_digits(values)):
        code = values[digits.str.match(r"0\d|[-+]?\d{16}")].iloc[0]
        notes.append(
            f"Column {cells.name!r} holds codes such as {code}, and was read as categories. If it "
            f"is a quantity, add --numeric {cells.name!r}."
        )
        return digits.astype("category").reindex(cells.index)
    if conventions.decimal == ".":  # the usual case, which needs none of the patterns below
        with suppress(pa.ArrowInvalid):
            return _plain_numbers(values).reindex(cells.index)
    bare = _bare(values)
    fits = {mark: bare.str.fullmatch(_number(mark)) for mark in ".,"}
    if _is_mostly(fits["."] | fits[","], cells, "numbers"):
        _refuse_mixed_units(values, cells)
        return _read_numbers(bare, fits, cells, conventions).reindex(cells.index)
    if _is_mostly((spelled := spell_dates(values)).notna(), cells, "dates"):
        return _read_dates(spelled, cells, conventions.hints.dates).reindex(cells.index)
    refuse_measurements(present, f"Column {cells.name!r}", "add --categorical")
    return _merge_spellings(_words(cells, present, conventions, notes), notes).reindex(cells.index)


def _as_codes(words: pd.Series, conventions: Conventions) -> pd.Series:
    """In the alphabet's order, except that 5 comes before 10. That gives the sign of an effect."""
    codes = words.astype("category")
    labels = pd.Series(codes.cat.categories, dtype=str)
    bare = _bare(labels.str.lower())
    numbered = labels[bare.str.fullmatch(f"{_number('.')}|{_number(',')}")]
    with suppress(ValueError):  # labels need not make sense as quantities
        numbers = read_column(numbered, conventions, "numeric", [])
        labels[numbered.index] = numbered[numbers.sort_values(kind="stable").index].to_numpy()
    return codes.cat.reorder_categories(labels)


def _words(
    cells: pd.Series, present: pd.Series, conventions: Conventions, notes: list[str]
) -> pd.Series:
    if not (word := meant_na(cells, conventions.has_na_among_numbers)):
        if not conventions.has_na_among_numbers and (cells == "NA").any():
            notes.append(
                f"In column {cells.name!r}, NA was read as missing. If it is a category like the "
                "others, give it another name."
            )
        return cells[present.index]
    notes.append(
        f"In column {cells.name!r}, {word} was read as a code like the others. If it means "
        f"missing, add --missing {word}."
    )
    return cells[cells.index.isin(present.index) | (cells == word)]


def _long_digits(values: pd.Series) -> pd.Series:
    """Beside any of 16 digits or more, whole numbers lose their marks, and a final ".0"."""
    mark, zero = f"(?:[.,]|{_GAP})", "[.,]00?"
    long = rf"\D*(?:\d{{16,}}|\d{{1,3}}(?:{mark}\d{{3}}){{5,}})(?:{zero})?\D*"
    if not values.str.fullmatch(long).any():
        return values
    bare = _bare(values)
    is_whole = bare.str.fullmatch(rf"[-+]?(?:\d+|[1-9]\d*(?:{mark}\d{{3}})+)(?:{zero})?")
    return values.mask(is_whole, bare.str.replace(f"{zero}$|{mark}", "", regex=True))


def _bare(values: pd.Series) -> pd.Series:
    """Without units, and with a plain minus sign in front."""
    values = values.str.replace(f"{_GAP}*{_UNIT}{_GAP}*|^'", "", regex=True).str.replace(
        "[−–]", "-", regex=True
    )
    return values.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(
        r"^([\d.,]+)-$", r"-\1", regex=True
    )


def _only_with(bare: pd.Series) -> dict[str, pd.Series]:
    point, comma = (bare.str.fullmatch(_number(mark)) for mark in ".,")
    return {".": point & ~comma, ",": comma & ~point}


def _is_mostly(fits: pd.Series, cells: pd.Series, kind: str) -> bool:
    """Whether the column is of this kind. If only most of it is, that is an error."""
    if fits.all():
        return True
    if (
        fits.mean() >= 0.5
        or cells[fits.index[fits]].nunique() > 2 * cells[fits.index[~fits]].nunique()
    ):
        raise _stray(cells, fits, f"holds {kind}, but")
    return False


def _stray(cells: pd.Series, fits: pd.Series, what: str) -> ValueError:
    row = fits.idxmin()
    return ValueError(
        f"Column {cells.name!r} {what} row {row} has {cells[row]!r}. Correct that cell, or "
        "declare it with --missing. If the column is meant as categories, add --categorical "
        f"{cells.name!r}."
    )


def _refuse_mixed_units(values: pd.Series, cells: pd.Series) -> None:
    marked = values[values.str.contains(_UNIT)]
    if not marked.empty:
        units = marked.str.extract(f"({_UNIT})", expand=False)
        if (units == "%").any():  # a bare 0.5 beside 50% is on another scale
            units = units.reindex(values.index)
        if not (same := units == units.mode()[0]).all():
            raise _stray(cells, same, f"is in {units.mode()[0]}, but")


def _read_numbers(
    bare: pd.Series, fits: dict[str, pd.Series], cells: pd.Series, conventions: Conventions
) -> pd.Series:
    possible = {mark for mark, fit in fits.items() if fit.all()}
    undecided = len(possible) == 2 and bare.str.contains("[.,]").any()
    if conventions.hints.decimal:
        mark = conventions.hints.decimal
    elif not undecided:
        mark = max(fits, key=lambda each: fits[each].sum())
    elif conventions.decimal:
        mark = conventions.decimal
    else:
        row = bare.str.contains("[.,]").idxmax()
        raise ValueError(
            f"In column {cells.name!r}, {cells[row]!r} in row {row} could hold decimals or "
            "thousands. Give the decimal mark: --decimal . or --decimal ,"
        )
    if not fits[mark].all():
        raise _stray(cells, fits[mark], f"has {mark!r} as its decimal mark (see --decimal), but")
    digits = bare.str.replace(f"{_GAP}|[{',' if mark == '.' else '.'}]", "", regex=True)
    return _plain_numbers(digits.str.replace(",", "."))


def _plain_numbers(text: pd.Series) -> pd.Series:
    numbers = pa.array(text, pa.large_string()).cast(pa.float64())
    return pd.Series(np.asarray(numbers), text.index)


def _read_dates(spelled: pd.Series, cells: pd.Series, order: str | None) -> pd.Series:
    try:
        dates = read_dates(spelled, order)
    except UnsettledOrderError as example:
        raise ValueError(
            f"In column {cells.name!r}, dates such as '{example}' do not settle whether the day or "
            "the month comes first. Give --dates dmy or --dates mdy, and check that all rows "
            "follow it."
        ) from None
    if dates.isna().any():
        raise _stray(cells, dates.notna(), "holds dates, but")
    if has_open_centuries(spelled, dates):
        raise ValueError(f"Column {cells.name!r} leaves its centuries open. Write years in full.")
    return dates


def _merge_spellings(cells: pd.Series, notes: list[str]) -> pd.Series:
    """Words that differ only in case or spacing take the commonest form. Not so codes like Aa."""
    codes, spellings = cells.factorize()
    forms = spellings.str.replace("[\\s\u00a0]+", " ", regex=True)
    keys = forms.where((forms.str.len() <= 2) & (forms.str.lower() != "no"), forms.str.lower())
    if keys.nunique() < len(spellings):
        notes.append(
            f"In column {cells.name!r}, values that differ only in letter case count as one. "
            "--categorical keeps them apart."
        )
    rising = sorted(zip(np.bincount(codes).tolist(), forms, keys, strict=True))
    names = {key: form for _, form, key in rising}
    return pd.Series(pd.Categorical(keys).rename_categories(names).take(codes), cells.index)
