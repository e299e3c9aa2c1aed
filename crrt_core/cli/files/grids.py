"""From the bytes of a text file or a workbook to rows of text."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeAlias

Rows: TypeAlias = dict[int, list[str]]
"""By their number in the file, from 1."""

MOST_CELLS = 20_000_000
_MOST_UNPACKED_BYTES = 1_000_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"  # a comma comes last, since it also turns up inside numbers
_NOT_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a\0]")


def too_large(path: Path, limit: str) -> ValueError:
    return ValueError(
        f"{path} is over the limit of {limit}. Keep fewer rows or columns, or load it in Python "
        "and call crrt_core directly."
    )


def read_text(
    content: bytes, path: Path, encoding: str | None, delimiter: str | None, notes: list[str]
) -> tuple[Rows, str]:
    text = _tidy(_decode(content, path, encoding, notes))
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _likeliest_delimiter(text)
    if text.count(delimiter) > MOST_CELLS:
        raise too_large(path, f"{MOST_CELLS:,} cells")
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, start, width = {}, 1, 0
    with suppress(csv.Error):  # an open quote runs into the limit on a field's length
        for row in reader:
            # A cell may hold line breaks, but not lines that are rows in their own right.
            spanned = lines[start - 1 : reader.line_num]
            if len(spanned) > 1 and all(line.count(delimiter) >= width - 1 > 0 for line in spanned):
                break
            rows[start], start = [cell.strip() for cell in row], reader.line_num + 1
            width = len(row) or width
        else:
            return rows, delimiter
    raise ValueError(f"Row {start} of {path} opens a quotation mark that it does not close.")


def read_sheet(content: bytes, path: Path, sheet: str | None, notes: list[str]) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise too_large(path, "1 GB when unpacked")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = [n for n in book.sheet_names if sheet is None or n.casefold() == sheet.casefold()]
        sheets = [each for each in map(book.get_sheet_by_name, wanted) if each.height]
    except CalamineError as error:
        raise ValueError(
            f"Cannot read {path} as a workbook ({error}). Unpack it, or save it as .xlsx or .csv."
        ) from None
    # A sheet of notes is small beside the data.
    largest = max((each.height * each.width for each in sheets), default=0)
    sheets = [each for each in sheets if each.height * each.width > largest / 10]
    if len(sheets) != 1:
        raise ValueError(f"{path} has the sheets {book.sheet_names}. Name one with data: --sheet.")
    if len(wanted) > 1:
        notes.append(f"Read the sheet {sheets[0].name!r}. --sheet chooses another.")
    if sheets[0].total_height * sheets[0].total_width > MOST_CELLS:
        raise too_large(path, f"{MOST_CELLS:,} cells")
    rows = sheets[0].to_python(skip_empty_area=False)
    return {number: list(map(_as_text, row)) for number, row in enumerate(rows, 1)}


def _as_text(cell: object) -> str:
    if isinstance(cell, float):  # with an exponent, a point cannot be taken to mark thousands
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return _tidy(str(cell)).strip()


def _tidy(text: str) -> str:
    return _INVISIBLE.sub("", unicodedata.normalize("NFC", text))


def _decode(content: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    try:
        text = content.decode(encoding or _likeliest_encoding(content, notes))
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise ValueError(f"Cannot read {path} as text ({error}). Give its --encoding.") from None
    if "\0" in text.partition("\n")[0] or text.rstrip("\0").count("\0") > len(text) / 500:
        raise ValueError(f"{path} is not CSV, TSV, Excel or Parquet. Unpack or convert it first.")
    return text


def _likeliest_encoding(content: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeError):
        content.decode()
        return "utf-8"
    partly = content.decode(errors="surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", partly)) > len(
        strays := re.findall("[\udc80-\udcff]", partly)
    ):
        line = partly.count("\n", 0, partly.index(strays[0])) + 1
        raise ValueError(
            f"The file is UTF-8, but line {line} is not. Retype it, or give --encoding."
        )
    from charset_normalizer import from_bytes

    # A wrong code page can misspell names, but it keeps different values different.
    foreign = b"\n".join(islice((line for line in content.splitlines() if not line.isascii()), 200))
    guess = from_bytes(foreign).best() if re.search(rb"[\x80-\xff]{3}", foreign) else None
    western = "latin-1" if re.search(_NOT_IN_CP1252, content) else "cp1252"
    encoding = guess.encoding if guess else western
    notes.append(f"The file is not UTF-8, and was read as {encoding}. --encoding overrides that.")
    return encoding


def _likeliest_delimiter(text: str) -> str:
    """The first that gives about the most rows one same width."""

    def regular_rows(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            lines = io.StringIO(text[:1_000_000], newline="")
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            widths.update(len(row) for row in islice(rows, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    counts = {delimiter: regular_rows(delimiter) for delimiter in _DELIMITERS}
    most = max(counts.values())
    return next(d for d, count in counts.items() if count >= 0.8 * most) if most > 1 else " "
