"""Find the table among a file's rows: below any title, above any footer, beside any index."""

import math
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from crrt_core.cli.files.grids import Rows

_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_UNNAMED = re.compile(r"|Unnamed: \d+")
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|all|mean|average|median|sd|std|min|max|count)\b.*",
    re.IGNORECASE,
)


def find_table(rows: Rows, path: Path, header_row: int | None, notes: list[str]) -> pd.DataFrame:
    """Columns of text, indexed by each row's number in the file."""
    rows = {number: row for number, row in rows.items() if any(row)}
    if len(rows) < 2:
        raise ValueError(f"{path} holds no table. It needs a row of names, and data below it.")
    top = header_row or _likeliest_header(rows, path)
    if top not in rows:
        raise ValueError(f"--header-row is {top}, but that row of {path} is empty.")
    names = rows[top]
    body = {number: row for number, row in rows.items() if number > top and row != names}
    _drop_remarks(body, len(names), notes)
    if not body:
        raise ValueError(f"{path} has no data below its names in row {top}. Check --header-row.")
    if _has_row_names(list(body.values()), len(names)):
        names = ["", *names]
    for number, row in body.items():
        if any(row[len(names) :]):
            raise ValueError(
                f"Row {number} of {path} has {len(row)} fields, and the header in row {top} has "
                f"{len(names)}. Quote values that hold the delimiter, or give --delimiter or "
                "--header-row."
            )
    cells = pd.DataFrame(list(body.values()), list(body)).reindex(columns=range(len(names)))
    return _named(cells.fillna("").astype(str), names, path)


def _likeliest_header(rows: Rows, path: Path) -> int:
    """The fullest row above the first full one that holds a number."""
    first = dict(islice(rows.items(), 200))
    filled = {number: sum(map(bool, row)) for number, row in first.items()}
    usual = Counter(reversed(filled.values())).most_common(1)[0][0]
    wide = [n for n in first if filled[n] > usual / 2 and not first[n][0].startswith("# ")]
    full = (n for n in wide if filled[n] >= min(usual, 3))
    start = next((n for n in full if any(map(_NUMBER.fullmatch, first[n]))), max(first))

    def fullness(number: int) -> int:
        """An index column has no name."""
        return min(usual, filled[number] + (not first[number][0]))

    top = max((n for n in wide if n < start), key=fullness, default=start)
    if all(_NUMBER.fullmatch(cell) for cell in first[top] if cell):
        raise ValueError(
            f"{path} starts with numbers, not with names. Add a row of names, or pass "
            f"--header-row {top} if those numbers are the names."
        )
    return top


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R writes them as a first field that the header lacks."""
    longer = all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    firsts = [row[0] for row in rows]
    counted = firsts == [str(k + 1) for k in range(len(rows))]
    worded = len(set(firsts)) == len(rows) and not any(map(_NUMBER.fullmatch, firsts))
    return longer and (counted or worded)


def _drop_remarks(body: Rows, width: int, notes: list[str]) -> None:
    """Comments anywhere, and notes and totals at the foot."""

    def is_remark(row: list[str]) -> bool:
        return width > 2 and sum(map(bool, row)) == 1 and not _NUMBER.fullmatch("".join(row))

    firsts = Counter(row[0] for row in body.values())
    remarks = [n for n, row in body.items() if row[0].startswith("#") and len(row) < width]
    for number, row in reversed(body.items()):
        named = _SUMMARY.fullmatch(row[0]) and firsts[row[0]] == 1
        if not (is_remark(row) or named or _adds_up(number, body)):
            break
        remarks.append(number)
    for number in sorted(set(remarks)):
        text = next(filter(None, body.pop(number)))
        notes.append(f"Row {number} ({text[:30]!r}) is not data, and was left out.")


def _adds_up(number: int, body: Rows) -> bool:
    """Whether a row holds the sums of the rows above it, in at least two columns."""
    above, matches = [row for place, row in body.items() if place < number], 0
    for j, cell in enumerate(body[number][:20] if len(above) > 5 else []):
        with suppress(ValueError, IndexError):
            values = [float(row[j].replace(",", ".") or 0) for row in above]
            total = float(cell.replace(",", "."))
            matches += total not in values and math.isclose(sum(values), total, rel_tol=1e-4)
    return matches >= 2


def _named(cells: pd.DataFrame, names: list[str], path: Path) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for place, name in enumerate(names):
        column = cells[place]
        if _UNNAMED.fullmatch(name):
            is_index = not columns and column.is_unique
            if is_index or (column == "").all():
                continue
            name = f"column {place + 1}"
        if name in columns and not column.equals(columns[name]):
            raise ValueError(f"{path} has two different columns named {name!r}. Rename one.")
        columns[name] = column
    return pd.DataFrame(columns)
