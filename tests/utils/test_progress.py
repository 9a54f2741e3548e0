import io
import sys
import time

import numba

from gpu_infoclust.utils.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_bar_says_compiling_only_while_that_lasts(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())

    def slowly():
        pass

    @numba.extending.overload(slowly)
    def wait_until_it_is_said():
        for _ in range(600):
            if "compiling" not in terminal.getvalue():
                time.sleep(0.05)
        return lambda: None

    with progress_bar("Work", show=True):
        numba.njit(lambda: slowly())()
    *earlier, last = terminal.getvalue().split("\r")
    assert any("compiling" in line for line in earlier)
    assert "100%" in last
    assert "compiling" not in last
