"""Numba's compiler, as a machine's workers share it: they take turns, and the driver can tell."""

import fcntl
import os
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

from pipeline.planning.definition import digest

_LOCK = Path(tempfile.gettempdir(), f"crrt-{digest(os.getuid(), __file__)}.lock")
_LAST_COMPILED = _LOCK.with_suffix(".compiled")


class Turns(event.Listener):  # type: ignore[misc]
    """Counts compilations and cache loads, and holds the machine's lock during each.

    Numba looks in its cache while it holds its compiler lock. So the first worker compiles a
    kernel, and those who waited for it load it.
    """

    def __init__(self) -> None:
        self.taken = 0
        self._depth = 0
        self._turn = ExitStack()

    def on_start(self, _: Any) -> None:
        self.taken += 1
        self._depth += 1
        if self._depth == 1:
            with suppress(OSError):  # Without the lock, kernels are merely compiled twice.
                fcntl.flock(self._turn.enter_context(_LOCK.open("a")), fcntl.LOCK_EX)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._turn.close()


class _Marker(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        with suppress(OSError):
            _LAST_COMPILED.touch()

    on_end = on_start


@cache
def take_turns() -> Turns:
    turns = Turns()
    event.register("numba:compiler_lock", turns)
    event.register("numba:compile", _Marker())
    return turns


def has_compiled_since(moment: float) -> bool:
    try:
        return _LAST_COMPILED.stat().st_mtime > moment
    except OSError:
        return False
