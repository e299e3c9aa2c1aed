"""The files that a scenario or a method reads, each known by its content."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from pipeline.system.errors import UserError

FILES = "_files_"


def pin(named: object) -> dict[str, str]:
    """Each path with the hash of what it holds now. Those of a stored config are kept."""
    if isinstance(named, dict):
        return named
    paths = named if isinstance(named, list) else [named]
    return {str(path): _content(str(path)) for path in paths}


def refuse_changed(pinned: Mapping[str, str]) -> None:
    for path, content in pinned.items():
        if _content(path) != content:
            raise UserError(
                f"{path} is not what it was when this run was planned. Restore it, or start again."
            )


def _content(name: str) -> str:
    path = Path(name).expanduser().absolute()
    try:
        files = sorted(_files_in(path)) if path.is_dir() else [path]
        hashes = [f"{file.relative_to(path)} {_hash(file, _stamp(file))}" for file in files]
    except OSError as error:
        raise UserError(
            f"Cannot read {name}, which {FILES} names: {error.strerror}. A relative path starts "
            f"from the current folder, {Path.cwd()}."
        ) from None
    return hashlib.sha256("\n".join(hashes).encode(errors="replace")).hexdigest()[:16]


def _files_in(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Also behind links to folders, which `rglob` would skip, unless these lead back up."""
    above |= {folder.resolve()}
    for each in folder.glob("*"):
        if each.is_dir() and each.resolve() not in above:
            yield from _files_in(each, above)
        elif each.is_file() and not each.name.startswith("."):
            yield each


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_ctime_ns, status.st_size


@cache
def _hash(file: Path, _stamp: tuple[int, int]) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
