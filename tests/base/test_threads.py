import os
import signal
import threading

import pytest

from gpu_infoclust.base.threads import in_parallel, thread_count

two_cores = pytest.mark.skipif(thread_count() < 2, reason="needs two cores")


def meet():
    """Returns only if two calls run at once."""
    barrier = threading.Barrier(2, timeout=30)
    return sorted(in_parallel(lambda _: barrier.wait(), range(2)))


def test_results_keep_their_order_when_calls_nest():
    table = in_parallel(lambda i: in_parallel(lambda j: i * j, range(20)), range(20), blas=True)
    assert table == [[i * j for j in range(20)] for i in range(20)]


@two_cores
def test_a_helpers_error_reaches_the_caller_and_the_helper_lives_on():
    barrier = threading.Barrier(2, timeout=30)

    def fail_in_the_helper(_):
        barrier.wait()
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError("helper")

    with pytest.raises(MemoryError, match="helper"):
        in_parallel(fail_in_the_helper, range(2))
    assert meet() == [0, 1]


@two_cores
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own():
    meet()
    if not (child := os.fork()):
        signal.alarm(60)
        try:
            os._exit(meet() != [0, 1])
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
