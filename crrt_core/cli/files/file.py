"""A CSV, TSV, Excel or Parquet file as a data frame."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from crrt_core.cli.files.cells import Conventions, read_column
from crrt_core.cli.files.grids import MOST_CELLS, read_sheet, read_text, too_large
from crrt_core.cli.files.layout import find_table

MOST_BYTES = 100_000_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file. None leaves it to be worked out."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    dates: str | None = None
    categorical: Sequence[str] = ()


@dataclass
class File:
    """Cells stay text until their column is asked for, so a fault in another does no harm."""

    path: Path
    hints: Hints
    cells: pd.DataFrame
    conventions: Conventions | None
    """None if the file has types of its own."""
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: str) -> str:
        """The column that a user means, whatever its letter case and spacing."""
        matches = [name] if name in self.names else [c for c in self.names if _key(c) == _key(name)]
        if len(matches) > 1:
            raise ValueError(
                f"{name!r} could be any of {matches}. Type it in the same letter case."
            )
        if matches:
            return matches[0]
        keys = {_key(each): each for each in self.names}
        nearest = get_close_matches(_key(name), keys, n=1)
        listed = ", ".join(map(repr, self.names[:20])) + ", ..." * (len(self.names) > 20)
        hint = f"Did you mean {keys[nearest[0]]!r}?" if nearest else f"It has {listed}."
        if not nearest and self.conventions:
            hint += " If those are not its names, give --header-row, --delimiter or --encoding."
        raise ValueError(f"{self.path} has no column {name!r}. {hint}")

    def read(self, names: Sequence[str]) -> pd.DataFrame:
        categorical = {self.find(name) for name in self.hints.categorical}
        columns = {}
        for name in names:
            column = self.cells[name]
            if self.conventions:
                column = read_column(column, self.conventions, name in categorical, self.notes)
            elif pd.api.types.infer_dtype(column) == "string":
                text = column.fillna("").astype(str).str.strip()
                own = Conventions(text.to_frame(), True, self.hints.decimal, self.hints.dates)
                column = read_column(text, own, name in categorical, self.notes)
            elif name in categorical:
                column = column.astype("category")
            columns[name] = column
        return pd.DataFrame(columns, self.cells.index)


def open_file(path: Path, hints: Hints) -> File:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise too_large(path, f"{MOST_BYTES // 10**6} MB")
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise too_large(path, f"{MOST_BYTES // 10**6} MB")
    if content.startswith(b"PAR1") and b"\0" in content:
        return File(path, hints, _read_parquet(content, path), None)
    notes: list[str] = []
    if content.startswith(_WORKBOOK_MARKS):
        rows, delimiter = read_sheet(content, path, hints.sheet, notes), None
    else:
        rows, delimiter = read_text(content, path, hints.encoding, hints.delimiter, notes)
    cells = find_table(rows, path, hints.header_row, notes)
    conventions = Conventions(cells, delimiter in (",", None), hints.decimal, hints.dates)
    return File(path, hints, cells, conventions, notes)


def _read_parquet(content: bytes, path: Path) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
            raise too_large(path, f"{MOST_CELLS:,} cells")
        frame = file.read().to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}). Save it again.") from None
    named = [name for name in frame.index.names if name and name not in frame]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True).rename(columns=str)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
