import threading
import time
from itertools import count, islice

import pytest

from crrt_core.engine.threads import thread_map


def test_results_keep_their_order_when_later_items_finish_first():
    last_is_done = threading.Event()

    def square(k):
        if k == 0:
            assert last_is_done.wait(60)
        if k == 9:
            last_is_done.set()
        return k * k

    assert list(thread_map(square, range(200), 2)) == [k * k for k in range(200)]


def test_an_endless_input_is_read_only_a_little_ahead():
    items = count()
    assert list(islice(thread_map(abs, items, 2), 500)) == list(range(500))
    assert next(items) < 600


def test_an_error_ends_the_work_that_has_not_begun():
    begun = []

    def work(k):
        begun.append(k)
        time.sleep(0.2 * bool(k))
        return 1 / k

    with pytest.raises(ZeroDivisionError):
        list(thread_map(work, range(1000), 2))
    assert len(begun) < 30
