"""Messages and progress, for a terminal and for a log file alike."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from pipeline.system.pace import Pace

_SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_LOG_LINES = 0.5, 30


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
def progress(
    label: str, total: int, cycle: int = 1, is_held_up_since: Callable[[float], bool] | None = None
) -> Iterator[Callable[[int], None]]:
    """A function to call with each amount of work done. The time left appears once it is sound."""
    console, pace = _console(stderr=True), Pace(total, cycle)
    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, refresh_per_second=2, disable=not console.is_terminal)
    task = bar.add_task("", total=total)
    done, last_line = 0, time.time()
    last_look = last_line

    def advance(amount: int) -> None:
        nonlocal done, last_look, last_line
        done, now = done + amount, time.time()
        if now - last_look < _SECONDS_BETWEEN_LOOKS:
            return
        if is_held_up_since and is_held_up_since(last_look):
            pace.restart()
        seconds, last_look = pace.seconds_left(time.monotonic(), done), now
        left = "" if seconds is None else f"about {duration(seconds)} left"
        bar.update(task, completed=done, description=left)
        if bar.disable and now - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = now
            console.print(f"{label}: {done:,} of {total:,}{left and ', '}{left}")

    with nullcontext() if bar.disable else bar:
        yield advance
        bar.update(task, completed=done, description="")
