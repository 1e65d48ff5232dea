"""Sharing work among threads. The kernels release the GIL, so plain threads use every core."""

import os
import threading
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
    """Call `work(share, shares)` for each share.

    The calling thread normally does the first share itself. But Ctrl-C reaches only the main
    thread, and not while that is inside a kernel. So if the work `is_long`, it only waits.
    """
    threads = thread_count() if most_shares > 1 else 1
    if threads == 1 and not is_long:
        work(0, 1)
        return
    from concurrent.futures import wait

    own = int(not is_long or threading.current_thread() is not threading.main_thread())
    shares, futures = max(1, min(threads, most_shares)), []
    for share in range(own, shares):
        try:
            futures.append(_pool(threads).submit(work, share, shares))
        except RuntimeError:  # Pools close once the main thread has ended.
            work(share, shares)
    if own:
        work(0, shares)
    for future in futures:
        while not wait([future], timeout=0.2).done:  # On Windows, Ctrl-C cannot end a wait.
            pass
        future.result()
