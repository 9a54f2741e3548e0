"""Measurements that need a process of their own: peak memory, and thread limits."""

import os
import subprocess
import sys

PATIENCE = 240
# Enough to load the kernels that only large matrices use.
_WARM_VARIABLES = 450

_SCRIPT = """
import re, timeit, warnings, numpy as np, gpu_infoclust as ic
from tests.oracles import planted
warnings.simplefilter("ignore")
def work(X):
    return {work}
X = {table}
work(X.iloc[:, :{warm}] if hasattr(X, "iloc") else X[:, :{warm}])
print(min(timeit.repeat(lambda: work(X), "import gc; gc.enable()", number=1, repeat={rounds})))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def measure(table, work, threads=None, rounds=1, patience=PATIENCE):
    """Warm seconds, and the whole process's peak in GB, of `work` on the table X. Linux only."""
    limits = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS") if threads else ()
    environment = os.environ | dict.fromkeys(limits, str(threads))
    command = [
        sys.executable,
        "-c",
        _SCRIPT.format(table=table, work=work, warm=_WARM_VARIABLES, rounds=rounds),
    ]
    seconds, kibibytes = subprocess.check_output(command, env=environment, timeout=patience).split()
    return float(seconds), int(kibibytes) * 1024 / 1e9
