"""From a text file or a workbook to rows of text."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import pyarrow as pa
from pyarrow import csv as arrow_csv

from crrt_core.cli.files.decoding import decode, likeliest_encoding, tidy
from crrt_core.cli.files.source import Source
from crrt_core.engine.progress import track

Rows: TypeAlias = dict[int, list[str]]
"""By their number in the file, from 1."""

COMMENT = re.compile(r"(?:#+(?!N/A|\w+(?:/0)?!)|//|%+(?= |$)) *")
_MOST_CELLS_IN_A_SHEET = 20_000_000
_DELIMITERS = "\t;|,"  # a comma comes last, since it also turns up inside numbers


@dataclass(frozen=True)
class Block:
    """Whole lines of a text file."""

    source: Source
    text: str
    first: int
    delimiter: str
    quote: str

    def rows(self) -> Rows:
        lines, delimiter = io.StringIO(self.text).readlines(), self.delimiter
        if delimiter == " ":  # or else a space at the end would open one more field
            lines = [line.rstrip(" \n") + "\n" for line in lines]
        reader = csv.reader(lines, delimiter=delimiter, quotechar=self.quote, skipinitialspace=True)
        rows, start, width = {}, 0, 0
        with suppress(csv.Error):  # an open quote runs into the limit on a field's length
            for row in reader:
                # A cell may hold line breaks, but not lines that are rows in their own right.
                spanned = lines[start : reader.line_num]
                if len(spanned) > 1 and all(s.count(delimiter) >= width - 1 > 0 for s in spanned):
                    break
                if any(cells := [cell.strip() for cell in row]):
                    rows[self.first + start] = cells
                start, width = reader.line_num, len(row) or width
            else:
                return rows
        raise ValueError(
            f"Row {self.first + start} of {self.source} opens a quotation mark that it does not "
            "close."
        )

    def columns(self, width: int, places: Sequence[int]) -> pa.Table | None:
        """Many times quicker than `rows`. None unless each line is a row of this width."""
        text, names = self.text, [str(place) for place in places]
        # Arrow does not skip the spaces before a field.
        paddings = ("  ", "\n ") if self.delimiter == " " else (f" {self.quote}",)
        if any(padding in f"\n{text}" for padding in paddings):
            return None
        with suppress(pa.ArrowInvalid):
            content = text.encode()
            table = arrow_csv.read_csv(
                pa.BufferReader(content),
                arrow_csv.ReadOptions(
                    column_names=list(map(str, range(width))),
                    use_threads=False,
                    block_size=len(content) + 1,
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, quote_char=self.quote, newlines_in_values=True
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), include_columns=names
                ),
            )
            return table if len(table) == text.count("\n") else None
        return None


@dataclass(frozen=True)
class Grid:
    """The top and the foot are enough to find the table. What lies between is read on demand."""

    edges: Rows
    delimiter: str | None = None
    middle: Callable[[], Iterable[Block]] = tuple

    @property
    def is_spaced(self) -> bool:
        return self.delimiter == " "


def read_text(source: Source) -> Grid:
    encoding = source.hints.encoding or likeliest_encoding(source)
    delimiter, top = source.hints.delimiter, next(decode(source, encoding), "")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', top):
        delimiter = delimiter or declared[1]
    quote = _likeliest_quote(top)
    delimiter = delimiter or _likeliest_delimiter(top, quote)

    def blocks() -> Iterator[Block]:
        first = 1
        for text in decode(source, encoding, quote):
            skipped = declared.end() if declared and first == 1 else 0
            yield Block(source, text[skipped:], first, delimiter, quote)
            first += text.count("\n")

    numbered = enumerate(blocks())
    edges = dict([*islice(numbered, 1), *deque(numbered, maxlen=2)])
    between = max(edges, default=0) - 2

    def middle() -> Iterable[Block]:
        inner = islice(blocks(), 1, 1 + between) if between > 0 else ()
        return track(inner, between, f"Reading {source}")

    return Grid({n: row for b in edges.values() for n, row in b.rows().items()}, delimiter, middle)


def read_sheet(source: Source) -> Grid:
    from python_calamine import CalamineWorkbook

    named = (source.hints.sheet or "").casefold()
    with source.read_as("a workbook"), source.path.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
        wanted = (name for name in book.sheet_names if named in ("", name.casefold()))
        sheets = {name: book.get_sheet_by_name(name) for name in wanted}
    # A sheet of notes is small beside the data.
    sizes = {name: each.height * each.width for name, each in sheets.items()}
    likely = [name for name, size in sizes.items() if size > max(sizes.values()) / 10]
    sheet = sheets[source.choose("sheet", book.sheet_names, likely)]
    source.refuse_size(0, sheet.total_height * sheet.total_width, _MOST_CELLS_IN_A_SHEET)
    rows = (list(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False))
    return Grid({number: row for number, row in enumerate(rows, 1) if any(row)})


def _as_text(cell: object) -> str:
    if isinstance(cell, float):  # with an exponent, a point cannot be taken to mark thousands
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return tidy(str(cell)).strip()


def _likeliest_quote(text: str) -> str:
    """Single quotes only if they wrap fields, and double ones never do."""

    def wraps(quote: str) -> bool:
        field = rf"(^|[\t;|,]) *{quote}[^{quote}\n]*{quote}( *[\t;|,]| {quote}| *$)"
        return bool(re.search(field, text[:100_000], re.MULTILINE))

    return "'" if wraps("'") and not wraps('"') else '"'


def _likeliest_delimiter(text: str, quote: str) -> str:
    """The first that gives about the most rows one same width."""
    # What a quoted field holds is no sign of the delimiter.
    quoted = rf"(?<![^\n\t;|, ]){quote}[^{quote}]*{quote}(?![^\n\t;|, ])"
    lines = io.StringIO(re.sub(quoted, "field", text)).readlines()
    plain = [line for line in lines if not COMMENT.match(line)] or lines

    def regular_rows(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            rows = csv.reader(plain, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
            widths.update(len(row) for row in islice(rows, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    counts = {delimiter: regular_rows(delimiter) for delimiter in _DELIMITERS}
    most = max(counts.values())
    enough = most > 1 or most == len(plain)
    return next(d for d, count in counts.items() if count >= 0.8 * most) if enough else " "
