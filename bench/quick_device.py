"""The test device, made quick enough for large jobs, with a clock on its own time.

Each kernel's source runs with one thread a block. The three that would still take minutes have
twins here; the tests check those kernels themselves.
"""

import ctypes
import time

import numpy as np

from gpu_infoclust.backends.cpu.algebra import cpu_algebra
from gpu_infoclust.backends.cpu.oracle import _keep_best
from tests.backends.cuda import emulator
from tests.backends.cuda.fake_cupy import Machine

ALONE = """
#define __syncthreads()
namespace alone {
int launch(void (*kernel)(void**), void** values, int blocks, int, double* shared, long, int) {
  launch_shared = shared, gridDim.x = blocks, blockDim.x = 1, threadIdx.x = 0;
  for (blockIdx.x = 0; int(blockIdx.x) < blocks; ++blockIdx.x) kernel(values);
  return 0;
}
}
#define fibers alone
"""


def tiled_chains(matrices, strides, rows, bounds, firsts, lists, ready, tiles, terms):
    for b in np.flatnonzero(np.diff(firsts)):
        own = rows[bounds[b] : bounds[b + 1]]
        start = ctypes.cast(int(matrices[b]), ctypes.POINTER(ctypes.c_double))
        matrix = np.ctypeslib.as_array(start, (own.max() + 1, strides[b]))
        terms[bounds[b] : bounds[b + 1]] = np.log2(cpu_algebra().factorise(matrix, own)[1])


def top_partners(strip, columns, queries, groups, ranks, count, found):
    best, scores = np.full((len(strip), count), -1), np.full((len(strip), count), -1.0)
    _keep_best(strip, False, 0, groups[queries], groups, ranks, best, scores)
    found[:] = np.hstack((best, np.maximum(scores, 0).view(np.int64)))


TWINS = {
    "tiled_chains": tiled_chains,
    "top_partners": top_partners,
    "screen_partners": top_partners,
}


FREED = []


class Buffer(emulator.Buffer):
    def __init__(self, size):
        self.bytes, self.raw = np.empty(size, np.uint8), np.empty(0, np.uint8)
        self.address = self.bytes.ctypes.data

    def __del__(self):
        FREED.append(self.bytes)  # A pool would keep it, so unmapping it is no time of the host's.

    def check(self):
        pass


class Kernel(emulator.Kernel):
    def __init__(self, machine, code, name):
        self.machine, self.name, self.types = machine, name, emulator.declarations(code)[name]
        if name != "discrete_pairs":  # Its threads are a square.
            code = ALONE + code.replace("kWarp = 32", "kWarp = 1")
        self.function = getattr(emulator.compiled(code, "-O2"), f"launch_{name}")

    def __call__(self, grid, block, args, *, shared_mem=0):
        start = time.perf_counter()
        if self.name in TWINS:
            self.machine.launches[self.name] += 1
            TWINS[self.name](*(each.view if hasattr(each, "buffer") else each for each in args))
        else:
            super().__call__(grid, block, args, shared_mem=shared_mem)
        self.machine.seconds += time.perf_counter() - start


class QuickMachine(Machine):
    """`seconds` is the time spent in the stand-ins for CuPy's calls and for the kernels."""

    Buffer, Kernel, seconds = Buffer, Kernel, 0.0

    def recorded(self, path, function, on_gpu):
        call = super().recorded(path, function, on_gpu)

        def timed(*args, **kwargs):
            start = time.perf_counter()
            self.counts["library calls"] += path.endswith(
                ("matmul", "syrk", "cholesky", "eigh", "triangular")
            )
            FREED.clear()
            try:
                return call(*args, **kwargs)
            finally:
                self.seconds += time.perf_counter() - start

        return timed
