"""A method's cost: CPU time on one core, with imports and compilation left out."""

import fcntl
import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba.core import event
from threadpoolctl import threadpool_limits

from pipeline.definition import digest

T = TypeVar("T")


def timed(call: Callable[[], T]) -> tuple[T, float]:
    """The result of a repeatable call, and its CPU seconds.

    A call that imported a module or loaded a kernel was only the warm-up, and is made again.
    """
    compiler = _prepare_process()
    before = (len(sys.modules), compiler.uses)
    start = time.process_time()
    result = call()
    if (len(sys.modules), compiler.uses) != before:
        start = time.process_time()
        result = call()
    return result, time.process_time() - start


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Counts Numba's compilations and cache loads, and makes a machine's workers take turns.

    Numba looks in its cache while it holds its compiler lock. So the first worker compiles a
    kernel, and those who waited for it load it.
    """

    def __init__(self) -> None:
        self.uses = 0
        self._depth = 0
        self._turn = ExitStack()
        self._path = Path(tempfile.gettempdir(), f"crrt-{digest(os.getuid(), __file__)}.lock")

    def on_start(self, _: Any) -> None:
        self.uses += 1
        self._depth += 1
        if self._depth == 1:
            with suppress(OSError):  # Without the lock, kernels are merely compiled twice.
                fcntl.flock(self._turn.enter_context(self._path.open("a")), fcntl.LOCK_EX)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._turn.close()


@cache
def _prepare_process() -> _CompilerWatch:
    threadpool_limits(1)
    watch = _CompilerWatch()
    event.register("numba:compiler_lock", watch)
    return watch
