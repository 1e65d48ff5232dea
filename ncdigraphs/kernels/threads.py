"""Sharing work among threads. The kernels release the GIL, so plain threads use every core."""

import os
import threading
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, whole_number

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_chosen: int | None = None


def set_threads(threads: int | None) -> None:
    """Set how many threads parse a batch. None means $NCFST_THREADS, or else every core."""
    global _chosen
    _chosen = None if threads is None else whole_number(threads, "threads", least=1)


def thread_count() -> int:
    if _chosen:
        return _chosen
    if setting := os.environ.get("NCFST_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"NCFST_THREADS must be a positive whole number, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(helpers: int) -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor  # Most commands never need it.

    return ThreadPoolExecutor(helpers, thread_name_prefix="ncfst")


# A forked child has the pool but none of its threads, and would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[[int, int], None], most_shares: int, is_long: bool = False) -> None:
    """Call `work(share, shares)` once for each share.

    The calling thread normally joins in. But Ctrl-C reaches only the main
    thread, and not while that is inside a kernel. So if the work `is_long`, it only waits.
    """
    threads = thread_count() if most_shares > 1 else 1
    if threads == 1 and not is_long:
        work(0, 1)
        return
    from concurrent.futures import Future, wait

    shares = max(1, min(threads, most_shares))
    results = [Future[None]() for _ in range(shares)]
    waiting = deque(enumerate(results))

    def take_shares() -> None:
        """A share leaves the queue as it starts, so none is done twice."""
        while True:
            try:
                share, result = waiting.popleft()
            except IndexError:
                return
            try:
                work(share, shares)
                result.set_result(None)
            except Exception as error:
                result.set_exception(error)

    joins_in = not is_long or threading.current_thread() is not threading.main_thread()
    try:
        for _ in range(shares - joins_in):
            _pool(threads).submit(take_shares)
    except RuntimeError:  # No thread can start, or the main thread has ended and closed the pool.
        joins_in = True
    if joins_in:
        take_shares()
    for result in results:
        while not wait([result], timeout=0.2).done:  # On Windows, Ctrl-C cannot end a wait.
            pass
        result.result()
