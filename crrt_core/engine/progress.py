"""A progress bar for work that turns out to be long."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 2.0
_wanted: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Turn progress bars on or off within a block.

    By default, work that has taken two seconds shows a bar if standard error is a terminal.

    Parameters
    ----------
    enabled : bool
        True shows the bar elsewhere too, as in a notebook. False never shows it.

    Examples
    --------
    >>> import numpy as np
    >>> from crrt_core import crt, show_progress
    >>> x, y, z = np.random.default_rng(0).normal(size=(3, 50))
    >>> with show_progress(False):
    ...     crt(x, y, z, statistic="ols", rng=0).n
    50
    """
    token = _wanted.set(enabled)
    try:
        yield
    finally:
        _wanted.reset(token)


def track(items: Iterable[Item], total: int, description: str) -> Iterator[Item]:
    """Yield the items. Work that is done to produce them shows no bar of its own."""
    wanted = _wanted.get()
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield from items
        return
    remaining, start = _quietly(items), time.monotonic()
    for done, item in enumerate(remaining, 1):
        yield item
        if done < total and time.monotonic() - start > _QUIET_SECONDS:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            with Progress(console=Console(stderr=True), transient=True) as bar:
                yield from bar.track(remaining, total, done, description=escape(description))


def _quietly(items: Iterable[Item]) -> Iterator[Item]:
    iterator = iter(items)
    while True:
        with show_progress(False):
            try:
                item = next(iterator)
            except StopIteration:
                return
        yield item
