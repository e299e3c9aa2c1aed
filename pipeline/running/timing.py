"""A method's cost: CPU time on one core, with imports and compilation left out."""

import sys
import time
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from threadpoolctl import threadpool_limits

from pipeline.running.compiler import take_turns

T = TypeVar("T")


def timed(prepare: Callable[[], Callable[[], T]]) -> tuple[T, float]:
    """The result of the call that `prepare` returns, and its CPU seconds.

    A call that imported a module or loaded a kernel was only the warm-up, and is made afresh.
    """
    _use_one_thread()
    turns, call = take_turns(), prepare()
    before = (len(sys.modules), turns.taken)
    start = time.process_time()
    result = call()
    if (len(sys.modules), turns.taken) != before:
        call = prepare()
        start = time.process_time()
        result = call()
    return result, time.process_time() - start


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)
