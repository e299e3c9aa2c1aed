"""What the user has said about a file, and its bytes: unpacked, on disk and within the limit."""

import bz2
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from crrt_core.engine.progress import track

MOST_BYTES = 2_000_000_000
MOST_CELLS = 200_000_000
_CHUNK = 2**22
_MOST_LAYERS = 3
_PACKERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX|read.?me|licen[cs]e)|(/|\.(pdf|md|docx?|html))$", re.I)


@dataclass(frozen=True)
class Hints:
    """None leaves it to be worked out."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    dates: str | None = None
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    missing: Sequence[str] = ()


@dataclass
class Source:
    name: str
    path: Path
    hints: Hints
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return self.name

    def head(self, size: int = 2000) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(size)

    def refuse_size(self, n_bytes: int = 0, n_cells: int = 0, most_cells: int = MOST_CELLS) -> None:
        if n_bytes > MOST_BYTES or n_cells > most_cells:
            in_bytes = f"{MOST_BYTES / 1e9:g} GB of unpacked data"
            raise ValueError(
                f"{self} is over the limit of "
                f"{in_bytes if n_bytes > MOST_BYTES else f'{most_cells:,} cells'}. Keep fewer "
                "rows or columns, or load it in Python and call crrt_core directly."
            )

    def choose(self, kind: str, names: Sequence[str], likely: Sequence[str]) -> str:
        """The table that --sheet names, or else the only likely one."""
        if sheet := self.hints.sheet:
            likely = [name for name in names if name.casefold() == sheet.casefold()]
        if len(likely) != 1:
            raise ValueError(f"{self} has the {kind}s {list(names)}. Name one with data: --sheet.")
        if len(names) > 1 and not sheet:
            self.notes.append(f"Read the {kind} {likely[0]!r}. --sheet chooses another.")
        return likely[0]

    @contextmanager
    def read_as(self, kind: str) -> Iterator[None]:
        """Around a library's reader, which may raise anything when a file is damaged."""
        try:
            yield
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise ValueError(
                f"Cannot read {self} as {kind} ({cause}). It may be damaged or cut short. Save it "
                "again, or as CSV."
            ) from None


@contextmanager
def open_source(path: Path, hints: Hints) -> Iterator[Source]:
    """The path - is standard input."""
    piped = str(path) == "-"
    source = Source("standard input" if piped else str(path), path, hints)
    with TemporaryDirectory(prefix="crrt-") as folder:
        try:
            if piped or not path.is_file():  # a pipe can be read only once
                _save(source, sys.stdin.buffer if piped else path.open("rb"), Path(folder, "piped"))
            source.refuse_size(source.path.stat().st_size)
            for layer in range(_MOST_LAYERS):
                if stream := _packed_stream(source):
                    _save(source, stream, Path(folder, str(layer)))
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
        ) as error:
            if cause := getattr(error, "strerror", None):
                raise ValueError(f"Cannot read {source}: {cause}.") from None
            raise ValueError(
                f"Cannot read {source}, which is damaged or locked ({error}). Unpack it yourself, "
                "or save it again."
            ) from None
        yield source


def _packed_stream(source: Source) -> IO[bytes] | None:
    head = source.head()
    if not head.startswith(b"PK\x03\x04"):
        return next(
            (use(source.path) for mark, use in _PACKERS.items() if re.match(mark, head)), None
        )
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "mimetype"} & set(names):  # a workbook
            source.refuse_size(sum(part.file_size for part in archive.infolist()))
            return None
        likely = [name for name in names if not _NOT_DATA.search(name)]
        name = likely[0] if len(likely) == 1 else source.choose("file", names, likely)
        source.refuse_size(archive.getinfo(name).file_size)
        return archive.open(name)


def _save(source: Source, stream: IO[bytes], path: Path) -> None:
    """To disk, so that a small file which unpacks to a vast one cannot fill the memory."""
    with stream, path.open("wb") as copy:
        chunks = iter(partial(stream.read, _CHUNK), b"")
        for chunk in track(chunks, MOST_BYTES // _CHUNK, f"Unpacking {source}"):
            source.refuse_size(copy.tell() + len(chunk))
            copy.write(chunk)
    source.path = path
