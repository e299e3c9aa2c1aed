"""Find the table among a file's rows: below any title, above any footer, beside any index."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from crrt_core.cli.files.grids import COMMENT, Block, Grid, Rows
from crrt_core.cli.files.header import (
    NUMBER,
    count_descriptions,
    find_names,
    has_row_names,
    trimmed,
)
from crrt_core.cli.files.source import Source

_UNNAMED = re.compile(r"|Unnamed: \d+")
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|all|mean|average|median|sd|std|min|max|count)\b.*",
    re.IGNORECASE,
)
_MOST_ROWS_NOTED = 5


class Layout:
    """Where a grid's names and data are.

    In a list of names, any row could pass for units, a total or the header, so none is left out.
    """

    def __init__(
        self, grid: Grid, source: Source, expected: Sequence[str], lists_names: bool = False
    ) -> None:
        if len(grid.edges) < 2:
            raise ValueError(
                f"{source} holds no table. It needs a row of names, and data below it."
            )
        self.grid, self.source, self.left_out = grid, source, 0
        self.lists_names = lists_names
        self.top, self.header = find_names(grid, source, expected)
        self.width = len(self.header)
        self.body = self._data({n: row for n, row in grid.edges.items() if n > self.top})
        if has_row_names(self.body, self.header):
            self.header, self.width = ["", *self.header], self.width + 1
            source.notes.append("The first field has no name, and was taken for the row's name.")
        if not lists_names:
            for number in list(islice(self.body, count_descriptions(self.body))):
                self._leave_out(number, self.body, "holds units or descriptions")
            self._drop_footer()
        if not self.body:
            raise ValueError(
                f"{source} has no data below its names in row {self.top}. Check --header-row."
            )
        self._refuse_other_widths(self.body)
        self.places = self._name_columns()

    @property
    def sample(self) -> pd.Series:
        """The different cells of the first rows, in all columns."""
        cells = {cell for row in islice(self.body.values(), 1000) for cell in row}
        return pd.Series(sorted(cells), dtype=str)

    @property
    def has_na_among_numbers(self) -> bool:
        columns = (_column(self.body, place) for place in self.places.values())
        return any("NA" in column and any(map(NUMBER.fullmatch, column)) for column in columns)

    def load(self, names: Sequence[str]) -> pd.DataFrame:
        """Columns of text, indexed by each row's number in the file."""
        return self._load([self.places[name] for name in names]).set_axis(names, axis=1)

    def _load(self, places: list[int]) -> pd.DataFrame:
        self.source.refuse_size(n_cells=(max(self.body) - self.top) * len(places))
        table = pa.concat_tables(self._parts(places))
        frame = table.drop_columns("row").to_pandas()
        return frame.set_axis(table["row"].to_numpy())

    def _parts(self, places: list[int]) -> Iterator[pa.Table]:
        foot = dict(self.body)
        for k, block in enumerate(self.grid.middle()):
            if k == 0:
                yield _as_table({n: foot.pop(n) for n in self.body if n < block.first}, places)
            yield self._read_block(block, places)
        yield _as_table(foot, places)

    def _read_block(self, block: Block, places: list[int]) -> pa.Table:
        # The first field is enough to show that no row is empty, a comment or the header again.
        width, watched = len(next(iter(self.body.values()))), sorted({0, *places})
        table = block.columns(width, watched) if width == self.width else None
        if table is not None:
            firsts = pc.utf8_trim_whitespace(table["0"])
            marked = pc.match_substring_regex(firsts, "^(#|//|%|$)")
            again = pc.is_in(firsts, pa.array(self.grid.edges[self.top][:1]))
            if not pc.any(pc.or_(marked, again)).as_py():
                columns = {str(j): pc.utf8_trim_whitespace(table[str(j)]) for j in places}
                return pa.table(columns | {"row": block.first + np.arange(len(table))})
        rows = self._data(block.rows())
        self._refuse_other_widths(rows)
        return _as_table(rows, places)

    def _data(self, rows: Rows) -> Rows:
        """Without comments, and without the header where it comes again."""
        again = None if self.lists_names else self.grid.edges[self.top]
        rows = {number: row for number, row in rows.items() if row != again}
        for number, row in list(rows.items()):
            if mark := COMMENT.match(row[0]):
                is_prose = mark[0].endswith(" ") and not any(map(NUMBER.fullmatch, row))
                if len(row) < self.width or is_prose or (self.grid.is_spaced and mark[0] == row[0]):
                    self._leave_out(number, rows)
        return rows

    def _leave_out(self, number: int, rows: Rows, why: str = "is not data") -> None:
        text, notes = next(filter(None, rows.pop(number))), self.source.notes
        self.left_out += 1
        if self.left_out <= _MOST_ROWS_NOTED:
            notes.append(f"Row {number} ({text[:30]!r}) {why}, and was left out.")
        elif self.left_out == _MOST_ROWS_NOTED + 1:
            notes.append("More rows that are not data were left out.")

    def _drop_footer(self) -> None:
        firsts = Counter(row[0] for row in self.body.values())
        for number, row in reversed(list(self.body.items())):
            alone = sum(map(bool, row)) == 1 and not NUMBER.fullmatch("".join(row))
            named = _SUMMARY.fullmatch(row[0]) and firsts[row[0]] == 1
            if not ((self.width > 2 and alone) or named or self._adds_up(number)):
                break
            self._leave_out(number, self.body)

    def _adds_up(self, number: int) -> bool:
        """Whether the last row holds the sums of the rows above it, in at least two columns."""
        last, totals = self.body[number], {}
        for j, cell in enumerate(last[: min(20, self.width)] if len(self.body) > 6 else []):
            with suppress(ValueError, IndexError):
                above = [_as_number(row[j]) for n, row in self.body.items() if n < number]
                total = _as_number(cell)
                # The rows that are not at hand are read only for a value that stands out.
                if total not in above and (
                    math.isclose(sum(above), total, rel_tol=1e-4)
                    or abs(total) > 2 * max(map(abs, above))
                ):
                    totals[j] = total
        if len(totals) < 2:
            return False
        cells = self._load(list(totals)).iloc[:-1]
        sums = (pd.to_numeric(c.str.replace(",", "."), "coerce").sum() for _, c in cells.items())
        return bool(np.isclose(list(sums), list(totals.values()), rtol=1e-4, atol=0).sum() >= 2)

    def _refuse_other_widths(self, rows: Rows) -> None:
        """Between spaces, a value that is absent would shift the others under the wrong names."""
        least = len(trimmed(self.header)) if self.grid.is_spaced else 0
        for number, row in rows.items():
            if any(row[self.width :]) or len(row) < least:
                raise ValueError(
                    f"Row {number} of {self.source} has {len(row)} fields, and the header in row "
                    f"{self.top} has {self.width}. Quote names and values that hold the "
                    "delimiter, or give --delimiter or --header-row."
                )

    def _name_columns(self) -> dict[str, int]:
        def cells(place: int) -> list[str]:
            return _column(self.body, place)

        places: dict[str, int] = {}
        for place, name in enumerate(self.header):
            if _UNNAMED.fullmatch(name):
                is_index = not places and len(set(cells(place))) == len(self.body)
                if is_index or not any(cells(place)):
                    continue
                name = f"column {place + 1}"
            if name in places and cells(place) != cells(places[name]):
                raise ValueError(
                    f"{self.source} has two different columns named {name!r}. Rename one."
                )
            places[name] = place
        return places


def _column(rows: Rows, place: int) -> list[str]:
    return [row[place] if place < len(row) else "" for row in rows.values()]


def _as_table(rows: Rows, places: list[int]) -> pa.Table:
    columns = {str(place): pa.array(_column(rows, place), pa.string()) for place in places}
    return pa.table(columns | {"row": pa.array(list(rows), pa.int64())})


def _as_number(cell: str) -> float:
    return float(cell.replace(",", ".") or 0)
