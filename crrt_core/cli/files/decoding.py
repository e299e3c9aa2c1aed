"""From bytes to text, a block at a time."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from itertools import islice

from crrt_core.cli.files.source import Source

FORMATS = "CSV, TSV, Excel, Parquet, Feather, Stata, SPSS, SAS or R"
BLOCK = 2**20
_LONGEST_LINE = 2**25
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a\0"


def decode(source: Source, encoding: str, quote: str = '"') -> Iterator[str]:
    """Blocks of whole lines. One runs on while a quotation is open, as a cell may hold lines."""
    try:
        with source.path.open(encoding=encoding) as stream:
            while text := stream.read(BLOCK):
                lines = [text + stream.readline(_LONGEST_LINE)]
                if len(lines[0]) == BLOCK + _LONGEST_LINE:
                    raise ValueError(f"{source} has a line of over 32 MB, so it is not a table.")
                if lines[0].count(quote) % 2:
                    for line in islice(iter(partial(stream.readline, _LONGEST_LINE), ""), 1000):
                        lines.append(line)
                        if line.count(quote) % 2:
                            break
                yield tidy(_unless_binary("".join(lines), source))
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise ValueError(f"Cannot read {source} as text ({error}). Give its --encoding.") from None


def _unless_binary(text: str, source: Source) -> str:
    if "\0" in text and (
        "\0" in text.partition("\n")[0] or text.rstrip("\0").count("\0") > len(text) / 500
    ):
        raise ValueError(f"{source} is not a {FORMATS} file. Unpack or convert it first.")
    return text


def tidy(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", text)


def likeliest_encoding(source: Source) -> str:
    head = source.head()
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if not (foreign := _foreign_lines(source)):
        return "utf-8"
    from charset_normalizer import from_bytes

    # A wrong code page can misspell names, but it keeps different values different.
    sample = b"\n".join(foreign[:200])
    guess = from_bytes(sample).best() if re.search(rb"[\x80-\xff]{3}", sample) else None
    western = "latin-1" if re.search(_NOT_IN_CP1252, b"".join(foreign)) else "cp1252"
    encoding = guess.encoding if guess else western
    source.notes.append(
        f"The file is not UTF-8, and was read as {encoding}. --encoding overrides that."
    )
    return encoding


def _foreign_lines(source: Source) -> list[bytes]:
    """The lines beyond ASCII in the first block that is not UTF-8, if there is one."""
    lines = letters = 0
    with source.path.open("rb") as stream:
        while block := stream.read(BLOCK) + stream.readline(_LONGEST_LINE):
            if not block.isascii():
                partly = block.decode(errors="surrogateescape")
                letters += len(re.findall("[\x80-\ud7ff]", partly))
                strays = re.findall("[\udc80-\udcff]", partly)
                if letters > len(strays) > 0:
                    lines += partly.count("\n", 0, partly.index(strays[0])) + 1
                    raise ValueError(
                        f"{source} is UTF-8, but line {lines} is not. Retype it or give --encoding."
                    )
                if strays:
                    return [line for line in block.splitlines() if not line.isascii()]
            lines += block.count(b"\n")
    return []
