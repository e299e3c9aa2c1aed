"""Ctrl-C and SIGTERM, as one exception that is raised once."""

import signal

_received: list[int] = []


class Interrupted(KeyboardInterrupt):
    @property
    def signal(self) -> int:
        return _received[0]


def catch_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def stop_if_interrupted() -> None:
    """Compiled code can swallow the exception, or turn it into another that would fail a row."""
    if _received:
        raise Interrupted


def _interrupt(number: int, _: object) -> None:
    _received.append(number)
    if len(_received) == 1:  # A second signal must not cut short the saving of rows.
        raise Interrupted
