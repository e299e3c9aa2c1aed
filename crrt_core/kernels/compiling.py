"""How kernels are compiled: on first use, once per machine, with a word to the user."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Unless its parts are inlined, a kernel rounds differently when new than when read from the cache.
_PART = {"no_cpython_wrapper": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    users_folder = numba.config.CACHE_DIR
    folder = _cache_folder(users_folder)
    numba.config.CACHE_DIR = str(folder)
    try:
        return _compiled(function, cache=folder is not None, _nrt=True)
    finally:
        numba.config.CACHE_DIR = users_folder


def routine(function: Function) -> Function:
    """Compile a part of a kernel that allocates arrays."""
    return _compiled(function, _nrt=True, **_PART)


def inner(function: Function) -> Function:
    """Compile a part of a kernel that allocates nothing, and so need not count references."""
    return _compiled(function, _nrt=False, **_PART)


def _compiled(function: Function, **options: bool) -> Function:
    """Fast math lets sums and minima vectorise, and no kernel meets a NaN or an infinity.

    Its rounding depends on the processor, so a module can refuse it with `FAST_MATH = False`.
    """
    fastmath = function.__globals__.get("FAST_MATH", True)
    return cast(Function, numba.njit(function, fastmath=fastmath, **_OPTIONS, **options))


@cache
def _cache_folder(users_folder: str) -> Path | None:
    """The first folder that we can write to and that no other user owns, if there is one.

    Its name depends on the processor, because unlike nodes that share a file system corrupt each
    other's entries, and on all the kernels' source, because Numba watches only one file of it.
    """
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {codegen.get_host_cpu_features()}".encode())
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes())
    user = os.getuid() if hasattr(os, "getuid") else 0
    candidates = [
        *([Path(users_folder) / "crrt"] if users_folder else []),
        here / "__pycache__",
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "crrt",  # noqa: PTH111
        Path(tempfile.gettempdir()) / f"crrt-kernels-{user}",
    ]
    for base in candidates:
        folder = base / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if base.stat().st_uid == user:
            return folder
    return None


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause. Numba does not fire this event when it loads from the cache."""

    def __init__(self) -> None:
        self.depth = 0
        self.announced: set[str] = set()

    def on_start(self, compilation: Any) -> None:
        package, _, module = compilation.data["dispatcher"].py_func.__module__.rpartition(".")
        if self.depth == 0 and package == __package__ and module not in self.announced:
            self.announced.add(module)
            print(f"crrt: compiling the {module} kernel, once for this machine", file=sys.stderr)
        self.depth += 1

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1


event.register("numba:compile", _Announcer())

# glibc hands freed work arrays back to the system, and faulting their pages in again takes a third
# of a lasso fit. Freeing one large block teaches it to keep them (see "dynamic" in mallopt(3)).
np.empty(31 * 2**20, np.uint8)
