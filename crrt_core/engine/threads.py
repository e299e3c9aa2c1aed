"""Threads for our own work, and a single one for BLAS."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (the kernels' BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from crrt_core.options import check_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_AHEAD = 16  # items for each thread


def thread_count(n_jobs: int) -> int:
    """The number of threads that `n_jobs` asks for. -1 is one per core."""
    if n_jobs != -1:
        return check_count("n_jobs", n_jobs)
    import joblib  # which, unlike `os`, knows of a container's quota

    return int(joblib.cpu_count())


def thread_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], n_jobs: int
) -> Iterator[Outcome]:
    """Like `map`, in order, and never more than a few items ahead of the consumer."""
    threads = thread_count(n_jobs)
    if threads == 1:
        yield from map(function, items)
        return
    pool, queued = ThreadPoolExecutor(threads), iter(items)
    pending: deque[Future[Outcome]] = deque()
    try:
        while True:
            room = _AHEAD * threads - len(pending)
            pending.extend(pool.submit(function, item) for item in islice(queued, room))
            if not pending:
                return
            # Waking for every result would keep taking the interpreter lock from the workers.
            wait([pending[len(pending) // 2]], timeout=0.1)
            while pending and pending[0].done():
                yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


_lock = threading.Lock()
_limits: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our products are too small to gain from threads, which would also change their rounding.

    The limit belongs to the whole process, so the last caller to leave lifts it.
    """
    with _lock:
        _limits.append(None if _limits else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()
