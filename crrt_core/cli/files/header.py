"""Find the row of names, and the rows below it that describe the columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from crrt_core.cli.files.grids import COMMENT, Grid, Rows
from crrt_core.cli.files.missing import is_blank
from crrt_core.cli.files.source import Source

NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_VALUE = re.compile(r"[-+−(<>$€£¥ ]*[.,]?\d[^A-Za-z]*([eET][-+]?\d.*)?")  # a number or a date
_UNIT = re.compile(
    r"[\[(].*[\])]|[-=_ ]*|%|[mkµμunc]?([gLlms]|mol|I?U|cal)(/\w+)*|(year|month|week|day|hour)s?"
    r"|mmHg|bpm|°[CF]"
)
_IDENTIFIER = re.compile(r"(.*[ _.])?(id|no|nr)|subject|patient|case", re.IGNORECASE)
_ROWS_TO_JUDGE = 200
_MOST_DESCRIPTIONS = 4


def find_names(grid: Grid, source: Source, expected: Sequence[str]) -> tuple[int, list[str]]:
    """The number of their row, and one name for each field."""
    rows = grid.edges
    plain = ((n, row) for n, row in rows.items() if not COMMENT.match(row[0]))
    first = dict(islice(plain, _ROWS_TO_JUDGE)) or rows
    width = Counter(len(trimmed(row)) for row in reversed(first.values())).most_common(1)[0][0]
    if not (top := source.hints.header_row):
        top = _likeliest_header(first)
        if _is_data(top, first) or _are_units(first[top]):
            top = _commented_header(grid, top, first) or top
        top = _row_that_holds(expected, grid, width, top)
        if all(NUMBER.fullmatch(cell) for cell in rows[top] if cell):
            raise ValueError(
                f"{source} starts with numbers, not with names. Add a row of names, or pass "
                f"--header-row {top} if those numbers are the names."
            )
    if top not in rows:
        raise ValueError(f"--header-row is {top}, but that row of {source} is empty.")
    if not source.hints.header_row and any(n < top and COMMENT.match(rows[n][0]) for n in rows):
        source.notes.append(f"Took the names from row {top}. --header-row chooses another.")
    names = _uncommented(rows[top], width, grid)
    return top, [re.sub("^'(.+)'$", r"\1", name) for name in names]


def name_key(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().replace("_", " ").lstrip("#%").split()
    return " ".join(words)


def trimmed(row: list[str]) -> list[str]:
    return row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)]


def _row_that_holds(expected: Sequence[str], grid: Grid, width: int, likeliest: int) -> int:
    """The likeliest row, unless it lacks these names and another that fits the data has them."""
    keys = set(map(name_key, expected))
    near = (n for n in grid.edges if abs(n - likeliest) <= _ROWS_TO_JUDGE)
    for number in (likeliest, *near):
        names = trimmed(_uncommented(grid.edges[number], width, grid))
        if (number == likeliest or len(names) == width) and keys <= set(map(name_key, names)):
            return number
    return likeliest


def _likeliest_header(first: Rows) -> int:
    """The fullest row above the first full one that holds a number."""
    filled = {number: sum(map(bool, row)) for number, row in first.items()}
    usual = Counter(reversed(filled.values())).most_common(1)[0][0]
    wide = [n for n in first if filled[n] > usual / 2]
    full = (n for n in wide if filled[n] >= min(usual, 3))
    start = next((n for n in full if any(map(NUMBER.fullmatch, first[n]))), max(first))

    widest = max(len(row) for n, row in first.items() if n >= start)

    def fullness(number: int) -> tuple[int, bool]:
        """An index column has no name, and a title may have more words than there are fields."""
        row = first[number]
        return min(usual, filled[number] + (not row[0])), filled[number] <= widest

    return max((n for n in wide if n < start), key=fullness, default=start)


def _is_data(number: int, first: Rows) -> bool:
    row = first[number]
    below = (other for n, other in first.items() if n > number and other != row)
    recurs = any(a and a == b for other in below for a, b in zip(row, other, strict=False))
    return recurs or any(map(NUMBER.fullmatch, row))


def _are_units(row: list[str]) -> bool:
    return sum(bool(_UNIT.fullmatch(cell)) for cell in trimmed(row)) >= len(trimmed(row)) / 2


def _commented_header(grid: Grid, below: int, first: Rows) -> int | None:
    """The last comment above the data that has a name for each field."""
    widths = {size for row in first.values() for size in (len(row), len(trimmed(row)))}
    width = len(trimmed(first[below]))
    comments = {
        number: trimmed(_uncommented(row, width, grid))
        for number, row in grid.edges.items()
        if number < below and COMMENT.match(row[0])
    }
    fitting = [n for n, names in comments.items() if len(names) in widths and len(names) >= width]
    return max(fitting, key=lambda n: (not _are_units(comments[n]), n), default=None)


def _uncommented(row: list[str], width: int, grid: Grid) -> list[str]:
    """Without the mark of a comment, unless that is in a name, as in "# of visits" or "% fat"."""
    if not (mark := COMMENT.match(row[0])):
        return row
    if not (name := row[0][mark.end() :]):
        return row[1:] if grid.is_spaced or len(trimmed(row)) > width else row
    if len(row) == 1 < width:
        return re.split(r"[\s,;]+", name)
    return row if row[0].startswith(("# of ", "%")) else [name, *row[1:]]


def count_descriptions(body: Rows) -> int:
    """How many of the first rows hold units, questions or tags, and so fit none of the columns."""
    rows = list(islice(body.values(), _ROWS_TO_JUDGE))
    for count, row in enumerate(rows[:_MOST_DESCRIPTIONS]):
        below = rows[min(_MOST_DESCRIPTIONS, max(count + 1, len(rows) // 2)) :]
        fits = [
            _fits(cell, [other[j] for other in below if j < len(other) and not is_blank(other[j])])
            for j, cell in enumerate(row[:50])
        ]
        misfits = [cell for cell, fit in zip(row, fits, strict=False) if fit is False]
        # Beside plain units a cell may happen to fit, as does the 1 of a ratio.
        are_units = sum(bool(_UNIT.fullmatch(cell)) for cell in misfits) > 1
        if not are_units and (True in fits or len(misfits) < (1 if _are_units(row) else 2)):
            return count
    return min(len(rows), _MOST_DESCRIPTIONS)


def _fits(cell: str, column: list[str]) -> bool | None:
    """None if the column cannot tell."""
    if is_blank(cell) or not column:
        return None
    if cell in column:
        return True
    if sum(bool(_VALUE.fullmatch(value)) for value in column) > 0.8 * len(column):
        return bool(_VALUE.fullmatch(cell))
    return False if len(set(column)) < len(column) / 10 else None


def has_row_names(body: Rows, names: list[str]) -> bool:
    """R writes them as a first field that the header lacks: words, or the numbers of rows."""
    rows, last = list(body.values()), len(trimmed(names))
    longer = all(len(row) == len(names) + 1 for row in rows) and any(row[last] for row in rows)
    firsts = {row[0] for row in rows}
    numbers = [first for first in firsts if NUMBER.fullmatch(first)]
    # A row that was drawn twice is named as 7.1.
    counted = sum(map(str.isdecimal, numbers)) > len(numbers) / 2
    has_name = _IDENTIFIER.fullmatch(names[0])
    return longer and len(firsts) == len(rows) and (not numbers or (counted and not has_name))
