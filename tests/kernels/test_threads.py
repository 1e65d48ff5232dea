"""Each share of the work is done once, whatever happens to the threads."""

import sys

import pytest

import ncdigraphs as nc
from ncdigraphs.kernels.threads import in_parallel
from tests.support import run

# No thread can have so large a stack, as none can start at a container's limit.
WITH_NO_THREADS = """
import threading
import ncdigraphs as nc
from ncdigraphs.kernels import threads

nc.set_threads(3)
done = []
threading.stack_size(1 << 47)
threads.in_parallel(lambda share, _: done.append(share), 3, is_long={is_long})
threading.stack_size(0)
threads.in_parallel(lambda *_: None, 3)
threads._pool(3).shutdown()  # It runs whatever is still in its queue.
print(sorted(done))
"""


@pytest.mark.parametrize("is_long", [False, True])
def test_work_is_not_done_again_once_a_thread_can_start(is_long):
    assert run(sys.executable, "-c", WITH_NO_THREADS.format(is_long=is_long)) == "[0, 1, 2]\n"


@pytest.mark.parametrize("is_long", [False, True])
def test_an_error_in_any_share_reaches_the_caller(is_long):
    nc.set_threads(2)
    try:
        with pytest.raises(ZeroDivisionError):
            in_parallel(lambda share, _: 1 / (share - 1), 2, is_long)
    finally:
        nc.set_threads(None)
