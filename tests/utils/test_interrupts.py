import signal
from contextlib import suppress

import numpy as np
import pytest
from numba.core import event

from gpu_infoclust.utils import jit
from gpu_infoclust.utils.arrays import take_lists


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_in_a_kernel_that_returns_arrays_stays_a_keyboard_interrupt():
    lists = np.arange(10**6), np.arange(10**6 + 1), np.arange(10**6)
    take_lists(*lists)

    def work():
        signal.setitimer(signal.ITIMER_REAL, 0.003)
        while True:
            take_lists(*lists)

    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(20):
            with pytest.raises(KeyboardInterrupt):
                work()
    finally:
        signal.signal(signal.SIGALRM, before)


def test_ctrl_c_while_compiling_is_not_lost():
    class Interrupter(event.Listener):
        def on_start(self, _):
            # As ctypes does with what is raised in one of LLVM's callbacks.
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            pass

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            event.install_listener("numba:compiler_lock", Interrupter()),
            pytest.raises(KeyboardInterrupt),
        ):
            take_lists(np.arange(3, dtype=np.int8), np.arange(4), np.arange(3))
    finally:
        signal.signal(signal.SIGINT, before)


def test_kernels_work_if_numbas_dispatcher_cannot_be_changed(monkeypatch):
    monkeypatch.setattr(jit, "_interruptible", lambda dispatcher: int)
    monkeypatch.setattr(jit, "_enable_cache", lambda compiled: compiled.no_such_method())
    assert jit.kernel(lambda x: 2 * x)(21) == 42
