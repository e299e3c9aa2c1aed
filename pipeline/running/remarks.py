"""What the user's code warns of and prints, kept with the row, since nobody watches a worker."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from typing import Any, TextIO

_LONGEST_TEXT = 2000


@dataclass
class Remarks:
    warnings: dict[str, str] = field(default_factory=dict)
    """The first message of each kind."""
    printed: str = ""

    @contextmanager
    def listening(self) -> Iterator[None]:
        with (
            warnings.catch_warnings(action="always"),
            redirect_stdout(_Tee(sys.stdout, self)),
            redirect_stderr(_Tee(sys.stderr, self)),
        ):
            warnings.showwarning = self._note
            yield

    def bookmark(self) -> Callable[[], None]:
        """A function that forgets whatever has been heard since now, as in a warm-up."""
        kinds, printed = dict(self.warnings), self.printed

        def rewind() -> None:
            self.warnings, self.printed = dict(kinds), printed

        return rewind

    def _note(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        self.warnings.setdefault(category.__name__, storable(str(message)))


class _Tee:
    """Passes the text on, so that a serial run can still be watched or debugged."""

    def __init__(self, stream: TextIO, remarks: Remarks) -> None:
        self._stream, self._remarks = stream, remarks

    def write(self, text: str) -> int:
        if len(self._remarks.printed) < _LONGEST_TEXT:
            self._remarks.printed = storable(self._remarks.printed + text)
        return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def storable(text: str) -> str:
    """Bounded and encodable, whatever it holds."""
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()
