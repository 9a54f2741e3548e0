"""The test device, made quick enough for large jobs, with a clock on its own time.

Each kernel's source runs with one thread a block. The three that would still take minutes have
twins here; the tests check those kernels themselves. Doing the device's work empties the host's
caches, which a GPU would not, so a job is done once and then timed on a replay of its answers.
"""

import ctypes
import time

import numpy as np

from gpu_infoclust.backends.cpu.algebra import cpu_algebra
from gpu_infoclust.backends.cpu.oracle import _keep_best
from tests.backends.cuda import emulator
from tests.backends.cuda.fake_cupy import DeviceArray, Machine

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
    _keep_best(strip, False, 0, groups[queries], groups, ranks, best, scores, scores[:, -1].copy())
    found[:] = np.hstack((best, np.maximum(scores, 0).view(np.int64)))


TWINS = {
    "tiled_chains": tiled_chains,
    "top_partners": top_partners,
    "screen_partners": top_partners,
}


class Buffer(emulator.Buffer):
    def __init__(self, size):
        self.bytes, self.raw = np.empty(size, np.uint8), np.empty(0, np.uint8)
        self.address = self.bytes.ctypes.data

    def check(self):
        pass


class Kernel(emulator.Kernel):
    def __init__(self, machine, code, name):
        self.machine, self.name, self.types = machine, name, emulator.declarations(code)[name]
        if name != "discrete_pairs":  # Its threads are a square.
            code = ALONE + code.replace("kWarp = 32", "kWarp = 1")
        self.function = getattr(emulator.compiled(code, "-O2"), f"launch_{name}")

    def __call__(self, grid, block, args, *, shared_mem=0):
        if self.machine.replay is not None:
            return
        if self.name in TWINS:
            self.machine.launches[self.name] += 1
            TWINS[self.name](*(each.view if hasattr(each, "buffer") else each for each in args))
        else:
            super().__call__(grid, block, args, shared_mem=shared_mem)


LIBRARY = ("matmul", "syrk", "cholesky", "eigh", "triangular")


class Hollow(DeviceArray):
    """Only the form of an array: no replay reads it."""

    def __getitem__(self, part):
        return Hollow(self.view[part], None, None)


class QuickMachine(Machine):
    """`seconds` is the time that replays have spent in the stand-ins for CuPy's calls.

    Answers go on `tape`. While `replay` is an iterator over one, they come from there instead.
    """

    Buffer, Kernel, seconds, replay = Buffer, Kernel, 0.0, None

    def __init__(self):
        super().__init__(memory=2**33)
        self.tape, self._untouched = [], np.empty(self.free, np.uint8)

    def recorded(self, path, function, on_gpu):
        call = super().recorded(path, function, on_gpu)
        if not on_gpu or path.endswith(("RawModule", "memGetInfo")):
            return function

        def taped(*args, **kwargs):
            if self.replay is not None:
                start, (asked, answer) = time.perf_counter(), next(self.replay)
                assert asked == path
                found = answer()
                self.seconds += time.perf_counter() - start
                return found
            self.counts["library calls"] += path.endswith(LIBRARY)
            self.tape.append((path, not_definite))
            found = call(*args, **kwargs)
            found = list(found) if isinstance(found, map) else found
            self.tape[-1] = path, self.again(found)
            return found

        return taped

    def again(self, found):
        """A maker of the same download, or of device arrays of the same form."""
        if isinstance(found, list):
            makers = list(map(self.again, found))
            return lambda: [make() for make in makers]
        if not isinstance(found, DeviceArray):
            return found.copy().copy
        order = "FC"[found.flags.c_contiguous]
        view = np.ndarray(found.shape, found.dtype, self._untouched, order=order)
        hollow = Hollow(view, None, None)
        return lambda: hollow


def not_definite():
    raise np.linalg.LinAlgError
