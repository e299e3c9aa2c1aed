"""A file of any format as a data frame. Its first bytes tell the format, whatever its name."""

import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path

import pandas as pd
from pandas.api import types

from crrt_core.cli.files.cells import Conventions, read_column
from crrt_core.cli.files.grids import read_sheet, read_text
from crrt_core.cli.files.header import name_key
from crrt_core.cli.files.layout import Layout
from crrt_core.cli.files.missing import declared, is_mostly_empty, suspect_codes
from crrt_core.cli.files.source import Hints, Source, open_source
from crrt_core.cli.files.typed.arrow import read_arrow
from crrt_core.cli.files.typed.packages import read_package
from crrt_core.cli.files.typed.r import read_r
from crrt_core.cli.files.typed.store import Store
from crrt_core.engine.progress import track

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TYPED: dict[bytes, Callable[[Source], Store]] = {
    rb"PAR1[\0-\x08\x15-\x1f]|ARROW1\0|FEA1\0": read_arrow,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": partial(read_package, "dta"),
    rb"\$FL[23]": partial(read_package, "sav"),
    rb"\0{12}\xc2\xea\x81\x60": partial(read_package, "sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": partial(read_package, "xport"),
    rb"RD[XAB][23]\r?\n|[XB]\n[\0\x02\x03]\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": read_r,
}


@dataclass(frozen=True)
class File:
    """A column is read only when it is asked for, so a fault in another does no harm."""

    source: Source
    store: Store
    conventions: Conventions | None
    """None if the file has types of its own."""

    @property
    def names(self) -> list[str]:
        return self.store.names

    @property
    def notes(self) -> list[str]:
        return self.source.notes

    def find(self, name: str) -> str:
        """The column that a user means, whatever its letter case and spacing."""
        matches = (
            [name]
            if name in self.names
            else [c for c in self.names if name_key(c) == name_key(name)]
        )
        if len(matches) > 1:
            raise ValueError(
                f"{name!r} could be any of {matches}. Type it in the same letter case."
            )
        if matches:
            return matches[0]
        keys = {name_key(each): each for each in self.names}
        nearest = get_close_matches(name_key(name), keys, n=1)
        listed = ", ".join(map(repr, self.names[:20])) + ", ..." * (len(self.names) > 20)
        hint = f"Did you mean {keys[nearest[0]]!r}?" if nearest else f"It has {listed}."
        if not nearest and self.conventions:
            hint += " If those are not its names, give --header-row, --delimiter or --encoding."
        raise ValueError(f"{self.source} has no column {name!r}. {hint}")

    def read(
        self, names: Sequence[str], optional: Sequence[str] = (), groups: Sequence[str] = ()
    ) -> pd.DataFrame:
        """An optional column that is mostly empty may hold anything, since it will be left out.

        Those of the `names` that are in `groups` label blocks or clusters.
        """
        hints = self.source.hints
        kinds = {self.find(name): "categorical" for name in hints.categorical}
        kinds |= {self.find(name): "numeric" for name in hints.numeric}
        stored, columns = dict(self.store.load([*names, *optional]).items()), {}
        for name in track(list(stored), len(stored), f"Reading the columns of {self.source}"):
            cells = stored.pop(name)
            try:
                columns[name] = self._read(cells, kinds.get(name))
            except ValueError:
                if name in names:
                    raise
                columns[name] = self._read(cells, "categorical")
                usable = pd.DataFrame({each: columns[each] for each in names}).notna().all(axis=1)
                if not is_mostly_empty(columns[name], usable):
                    raise
            if name in groups and name not in kinds and _holds_numbers(columns[name]):
                _refuse_merged(cells, columns[name])
        return pd.DataFrame(columns, copy=False)

    def _read(self, column: pd.Series, kind: str | None) -> pd.Series:
        name, labels = column.name, self.store.labels.get(column.name)
        if self.conventions or types.infer_dtype(column) == "string":
            kind = kind or ("categorical" if labels else None)
            text = column if self.conventions else column.fillna("").astype(str).str.strip()
            conventions = self.conventions or Conventions(text.head(1000), True, self.source.hints)
            column = read_column(self._without_declared(text, ""), conventions, kind, self.notes)
        column = self._without_declared(column.rename(name), None)
        if _holds_numbers(column):
            self._note_codes(column)
            if labels and kind is None:
                column = self._without_declared(labels.apply(column, self.notes), None)
        elif kind == "numeric":
            raise ValueError(f"Column {name!r} does not hold numbers. Leave it out of --numeric.")
        return column.astype("category") if kind == "categorical" else column

    def _without_declared(self, column: pd.Series, gap: str | None) -> pd.Series:
        """A value of --missing holds for all columns, or for one if it is given as COL=VALUE."""
        parts = (each.rpartition("=") for each in self.source.hints.missing)
        values = [value for name, _, value in parts if not name or self.find(name) == column.name]
        if not values or not (count := (found := declared(column, values)).sum()):
            return column
        self.notes.append(f"--missing emptied {count:,} of the cells in column {column.name!r}.")
        return column.mask(found) if gap is None else column.mask(found, gap)

    def _note_codes(self, column: pd.Series) -> None:
        if codes := [f"{code:.12g}" for code in suspect_codes(column)]:
            flag = " ".join(shlex.quote(f"{column.name}={code}") for code in codes)
            self.notes.append(
                f"Column {column.name!r} has {' or '.join(codes)} in "
                f"{declared(column, codes).sum():,} of its rows, apart from its other values. That "
                f"was read as a real value. If it means missing, add --missing {flag}"
            )


@contextmanager
def open_file(
    path: Path, hints: Hints, expected: Sequence[str] = (), lists_names: bool = False
) -> Iterator[File]:
    """Names that are expected help to tell the header from the rows around it."""
    with open_source(path, hints) as source:
        head = source.head()
        if read := next((read for mark, read in _TYPED.items() if re.match(mark, head)), None):
            yield File(source, read(source), None)
            return
        grid = read_sheet(source) if head.startswith(_WORKBOOK) else read_text(source)
        layout = Layout(grid, source, expected, lists_names)
        usually_point = grid.delimiter in (",", None)
        conventions = Conventions(layout.sample, usually_point, hints, layout.has_na_among_numbers)
        yield File(source, Store(list(layout.places), layout.load), conventions)


def _refuse_merged(cells: pd.Series, numbers: pd.Series) -> None:
    """Site 1's tenth class, 1.10, would join its first."""
    if types.infer_dtype(cells) != "string":
        return
    spellings = cells.str.strip().groupby(numbers).unique()
    for merged in (each for each in spellings if len(each) > 1):
        raise ValueError(
            f"Column {cells.name!r} labels groups, and has both {merged[0]} and {merged[1]}. Add "
            f"--categorical {cells.name!r} if they are two groups, or --numeric {cells.name!r} if "
            "they are one."
        )


def _holds_numbers(column: pd.Series) -> bool:
    return bool(types.is_any_real_numeric_dtype(column))
