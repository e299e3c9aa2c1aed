"""Writing that survives a kill, and locks between processes."""

import fcntl
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipeline.system.console import warn
from pipeline.system.errors import UserError


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that appears under its name whole, or not at all."""
    hidden = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with hidden.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        hidden.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            hidden.unlink()


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode())


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for whoever holds this lock. The system releases it when its holder dies."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    except OSError as error:
        raise _cannot_write(path, error) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            warn(f"Another process is at work in {path.parent}. Waiting for it to finish.")
            fcntl.flock(file, fcntl.LOCK_EX)
        except OSError:
            pass  # Some shared file systems have no locks. A row made twice is still read once.
        yield


def _cannot_write(path: Path, error: OSError) -> UserError:
    return UserError(
        f"Cannot write {path}: {error.strerror or error}. Rows saved earlier are safe. "
        "Free some space, mend the permissions or choose another output=, and run again."
    )
