"""Ctrl-C and SIGTERM, both as KeyboardInterrupt. Ray would not pass on a class of our own."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SECONDS_TO_WIND_DOWN = 5
_received: list[tuple[int, float]] = []
_polling = ContextVar("polling", default=False)


def catch_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def received_signal() -> int:
    return _received[0][0] if _received else signal.SIGINT


def stop_if_interrupted() -> None:
    """Finalisers and compiled code can swallow the exception, or turn it into another."""
    if _received:
        raise KeyboardInterrupt


@contextmanager
def polling() -> Iterator[None]:
    """In this block, a first signal waits for `stop_if_interrupted`, and so never lands in Ray."""
    token = _polling.set(True)
    try:
        yield
    finally:
        _polling.reset(token)


def _interrupt(number: int, _: object) -> None:
    # Signals often come in pairs, and the second must not cut short the saving of rows.
    if not _received or time.monotonic() - _received[-1][1] > _SECONDS_TO_WIND_DOWN:
        _received.append((number, time.monotonic()))
        if len(_received) > 1 or not _polling.get():
            raise KeyboardInterrupt
