"""Messages and progress, for a terminal and for a log file alike."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console, RenderableType
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LOG_LINES = 30


def _console(*, stderr: bool) -> Console:
    # Labels, paths and error messages are the user's text, never markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: RenderableType = "", style: str | None = None) -> None:
    # Text is left for the terminal to wrap, so that commands and paths can be copied whole.
    _console(stderr=False).print(message, style=style, soft_wrap=isinstance(message, str))


def warn(message: str) -> None:
    _console(stderr=True).print(message, style="yellow", soft_wrap=True)


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with each amount of work done."""
    console = _console(stderr=True)
    if console.is_terminal:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, refresh_per_second=2) as bar:
            task = bar.add_task(label, total=total)
            yield lambda amount: bar.advance(task, amount)
        return

    done, start = 0, time.monotonic()
    last_line = start

    def advance(amount: int) -> None:
        nonlocal done, last_line
        done += amount
        now = time.monotonic()
        if done and now - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = now
            left = duration((now - start) * (total - done) / done)
            console.print(f"{label}: {done:,} of {total:,}, about {left} left")

    yield advance
