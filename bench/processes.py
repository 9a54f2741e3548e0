"""Measurements that need a process of their own: peak memory, and thread limits."""

import os
import subprocess
import sys
import time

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
# The peak that wait4 reports would include that of the parent.
_COMMAND = """
import re, gpu_infoclust.cli
gpu_infoclust.cli.main(standalone_mode=False)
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


def command(*arguments):
    """Seconds and peak GB of one run of the command line, from start to finish. Linux only."""
    start = time.perf_counter()
    said = subprocess.run(
        [sys.executable, "-c", _COMMAND, *map(str, arguments)], check=True, capture_output=True
    )
    return time.perf_counter() - start, int(said.stdout.split()[-1]) * 1024 / 1e9


_COMMUNITIES = """
import re, time, gpu_infoclust as ic
from tests.networks import agreement, planted_graph
ic.analyze(planted_graph(20_000, 100, 8, 2)[0])
graph, truth = planted_graph(100_000, {size}, 16, 5)
start = time.perf_counter()
labels = ic.analyze(graph).labels
print(time.perf_counter() - start)
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9)
print(agreement(truth, labels))
"""


def communities(size):
    """Warm seconds, peak GB and the score of `analyze` on a large planted graph. Linux only."""
    said = subprocess.check_output([sys.executable, "-c", _COMMUNITIES.format(size=size)])
    return tuple(map(float, said.split()))
