"""The part of CuPy that the back end uses, over NumPy and the emulator, with CuPy's quirks."""

import sys
import threading
import weakref
from collections import Counter
from contextlib import contextmanager
from functools import cached_property
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import scipy.linalg

from gpu_infoclust.backends import selection

from .emulator import Buffer, DeviceFault, Kernel
from .errors import BUSY, OutOfMemoryError


class DeviceArray:
    """Only slices and no arithmetic, so host code cannot touch device memory by accident."""

    __cuda_array_interface__ = property(lambda self: {"shape": self.shape})

    def __init__(self, view, buffer, machine):
        self.view, self.buffer, self._machine = view, buffer, machine
        self.shape, self.dtype, self.flags = view.shape, view.dtype, view.flags

    data = cached_property(lambda self: SimpleNamespace(ptr=self.view.ctypes.data))
    device = property(lambda self: SimpleNamespace(id=self.buffer.device))
    T = property(lambda self: DeviceArray(self.view.T, self.buffer, self._machine))

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __getitem__(self, part):
        assert all(isinstance(each, slice) for each in (part if type(part) is tuple else [part]))
        return DeviceArray(self.view[part], self.buffer, self._machine)

    def get(self):
        self._machine.counts.update({"downloads": 1, "waits": 1})
        self._machine.moved["down"] += self.view.nbytes
        return self.view.copy()


class Machine:
    """A computer with several GPUs. It keeps count of all that is asked of it.

    `failing` is called with the name of each call that reaches a GPU, and may raise.
    """

    Buffer, Kernel = Buffer, Kernel

    def __init__(self, memory=2**32, reverse=False, gpus=3, busy=(), card=(108, 2)):
        self.free, self.reverse, self.gpus, self.busy, self.card = memory, reverse, gpus, busy, card
        self.launches, self.blocks, self.moved, self.counts = (Counter() for _ in range(4))
        self.calls, self.contexts, self.raising, self.pooled = {}, set(), False, 0
        self.used = self.peak = self.limit = 0
        self.flops = []  # Of each product and triangular solve.
        self.failing, self._thread = lambda call: None, threading.local()

    def modules(self):
        """What to put in sys.modules."""
        on_gpu = {
            "cupy.asarray": self.asarray,
            "cupy.asnumpy": DeviceArray.get,
            "cupy.empty": self.empty,
            "cupy.zeros": lambda shape, dtype: self.holding(np.zeros(shape, dtype)),
            "cupy.cublas.syrk": self.syrk,
            "cupy.eye": lambda n: self.holding(np.eye(n)),
            "cupy.ascontiguousarray": self.ascontiguousarray,
            "cupy.matmul": self.matmul,
            "cupy.subtract": self.subtract,
            "cupy.linalg.cholesky": self.cholesky,
            "cupy.linalg.eigh": lambda a, UPLO: map(self.holding, np.linalg.eigh(a.view, UPLO)),
            "cupy.RawModule": self.raw_module,
            "cupy.cuda.runtime.memGetInfo": lambda: (self.free - self.pooled, self.free),
            "cupyx.scipy.linalg.solve_triangular": self.solve_triangular,
        }
        on_host = {
            "cupy.get_default_memory_pool": lambda: SimpleNamespace(
                free_bytes=lambda: self.pooled,
                free_all_blocks=lambda: setattr(self, "pooled", 0),
                get_limit=lambda: self.limit,
                used_bytes=lambda: self.used,
            ),
            "cupy.get_default_pinned_memory_pool": lambda: SimpleNamespace(
                free_all_blocks=lambda: self.counts.update(["pinned pool freed"])
            ),
            "cupy.cuda.driver.ctxGetCurrent": lambda: int(hasattr(self._thread, "device")),
            "cupy.cuda.runtime.getDevice": lambda: self.current,
            "cupy.cuda.runtime.setDevice": self.select,
            "cupy.cuda.runtime.getDeviceCount": lambda: self.gpus,
            "cupy.cuda.runtime.getDeviceProperties": lambda index: {"name": b"Test device"},
            "cupy.cuda.runtime.deviceGetAttribute": lambda which, index: self.card[which],
            "cupyx.errstate": self.errstate,
        }
        names = {
            path: self.recorded(path, function, path in on_gpu)
            for path, function in (on_gpu | on_host).items()
        }
        self.offered = set(names)
        names |= {
            "cupy.ndarray": DeviceArray,
            "cupy.cuda.runtime.cudaDevAttrMultiProcessorCount": 0,
            "cupy.cuda.runtime.cudaDevAttrSingleToDoublePrecisionPerfRatio": 1,
        }
        self.constants, modules = set(names) - self.offered, {}
        for path, value in names.items():
            while "." in path:
                path, name = path.rsplit(".", 1)
                setattr(modules.setdefault(path, SimpleNamespace()), name, value)
                value = modules[path]
        return modules

    def recorded(self, path, function, on_gpu):
        def call(*args, **kwargs):
            self.calls[path, len(args), tuple(kwargs)] = True
            if on_gpu:  # Only asarray copies from one GPU to another.
                self.enter(path, *args[: 0 if path == "cupy.asarray" else None])
            return function(*args, **kwargs)

        return call

    @property
    def current(self):
        return getattr(self._thread, "device", 0)

    def select(self, index):
        """Since CUDA 12, this starts a context."""
        if index in self.busy:
            raise BUSY()
        self.contexts.add(index)
        self._thread.device = index

    def enter(self, call, *arguments):
        self.select(self.current)
        if any(isinstance(a, DeviceArray) and a.buffer.device != self.current for a in arguments):
            raise DeviceFault("an array is on another GPU")
        self.failing(call)

    def empty(self, shape, dtype, order="C"):
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if size > self.free:
            raise OutOfMemoryError(size, 0)
        buffer = self.Buffer(size)
        buffer.device = self.current
        self.free, self.pooled = self.free - size, max(self.pooled - size, 0)
        self.used += size
        self.peak = max(self.peak, self.used)
        weakref.finalize(buffer, self.release, buffer.raw, size)
        return DeviceArray(buffer.bytes.view(dtype).reshape(shape, order=order), buffer, self)

    def release(self, raw, size):
        raw[:] = 0x7F  # So that a stale address reads poison.
        self.free, self.pooled, self.used = self.free + size, self.pooled + size, self.used - size

    def holding(self, values, order="C"):
        array = self.empty(values.shape, values.dtype, order)
        array.view[...] = values
        return array

    def asarray(self, values):
        if isinstance(values, DeviceArray):
            return values if values.buffer.device == self.current else self.holding(values.view)
        self.counts["uploads"] += 1
        self.moved["up"] += values.nbytes
        return self.holding(values)

    def ascontiguousarray(self, array, dtype=None):
        fits = array.flags.c_contiguous and dtype in (None, array.dtype)
        return array if fits else self.holding(array.view.astype(dtype or array.dtype, copy=False))

    def raw_module(self, code, options):
        return SimpleNamespace(get_function=lambda name: self.Kernel(self, code, name))

    @contextmanager
    def errstate(self, linalg):
        self.raising = linalg == "raise"
        yield
        self.raising = False

    def cholesky(self, matrix):
        self.counts["waits"] += self.raising  # It has to fetch the status.
        factor, failed = scipy.linalg.lapack.dpotrf(matrix.view.T)
        if failed and self.raising:
            raise np.linalg.LinAlgError
        return self.holding(factor.T)

    def subtract(self, a, b, out):
        np.subtract(a.view, b.view, out=out.view)
        return out

    def matmul(self, a, b):
        self.flops.append(2 * a.view.size * b.shape[1])
        return self.holding(a.view @ b.view)

    def syrk(self, trans, a):
        rows = a.view if trans == "N" else a.view.T
        self.flops.append(rows.size * len(rows))
        return self.holding(np.triu(rows @ rows.T), "F")

    def solve_triangular(self, a, b, lower):
        self.flops.append(a.view.size * b.shape[1])
        _copy = self.holding(a.view)  # CuPy makes one in Fortran's order.
        solved = scipy.linalg.solve_triangular(a.view, b.view, lower=lower, check_finite=False)
        return self.holding(solved, "F")


@contextmanager
def installed(machine):
    """Make the machine the one that `import cupy` finds."""
    modules = machine.modules()
    before = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(modules)
    try:
        with patch.object(selection, "_gpus", {}):
            yield machine
    finally:
        for name, module in before.items():
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module
