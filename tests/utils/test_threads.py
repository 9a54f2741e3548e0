import os
import signal
import subprocess
import sys
import threading

import pytest
import scipy.linalg  # noqa: F401  (loads its own OpenBLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from gpu_infoclust.utils import memory
from gpu_infoclust.utils.threads import in_parallel, symmetric_blas, thread_count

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


@pytest.mark.parametrize(
    ("threads", "rows", "left"), [(2, 10_000, 2), (2, 20_000, 1), (8, 20_000, 8), (8, 30_000, 1)]
)
def test_openblas_keeps_its_threads_only_while_each_has_room(threads, rows, left):
    def counts():
        return {
            blas["num_threads"] for blas in threadpool_info() if blas["internal_api"] == "openblas"
        }

    if not counts():
        pytest.skip("needs OpenBLAS")
    with threadpool_limits(threads):
        with symmetric_blas(rows):
            assert counts() == {left}
        assert counts() == {threads}


GENOME = """
import numpy as np
from gpu_infoclust.backends.cpu.gaussian import correlations
rows = np.random.default_rng(0).normal(size=(20_000, 200))
found = correlations(rows, 1, 0.0, np.arange(len(rows)))
np.testing.assert_allclose(found[-1, :-1], rows[:-1] @ rows[-1], atol=1e-10)
"""


@pytest.mark.slow
@pytest.mark.skipif(memory.available() < 8e9, reason="needs 8 GB")
def test_two_threads_survive_the_correlations_of_a_genome():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", GENOME], env=environment, check=True)
