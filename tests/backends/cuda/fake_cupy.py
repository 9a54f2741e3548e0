"""The part of CuPy that the back end uses, over NumPy and the emulator, with CuPy's quirks."""

import sys
import weakref
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import scipy.linalg

from gpu_infoclust.backends import choice

from .emulator import Buffer, DeviceFault, Kernel


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    """No arithmetic and no indexing, so host code cannot touch device memory by accident."""

    __cuda_array_interface__ = property(lambda self: {"shape": self.shape})

    def __init__(self, view, buffer):
        self.view, self.buffer = view, buffer
        self.shape, self.dtype, self.flags = view.shape, view.dtype, view.flags
        self.data = SimpleNamespace(ptr=buffer.address)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    @property
    def T(self):
        return DeviceArray(self.view.T, self.buffer)

    def get(self):
        return self.view.copy()


class Machine:
    """A computer with two GPUs. It keeps count of all that is asked of it."""

    def __init__(self, memory=2**32, shared_bytes=64 * 1024, reverse=False):
        self.free, self.shared_bytes, self.reverse = memory, shared_bytes, reverse
        self.launches, self.blocks, self.moved = Counter(), Counter(), Counter()
        self.calls, self.used, self.current, self.raising = {}, set(), None, False

    def modules(self):
        """What to put in sys.modules."""
        functions = {
            "cupy.asarray": self.asarray,
            "cupy.asnumpy": self.asnumpy,
            "cupy.empty": self.empty,
            "cupy.zeros": lambda shape: self.holding(np.zeros(shape)),
            "cupy.cublas.syrk": self.syrk,
            "cupy.eye": lambda n: self.holding(np.eye(n)),
            "cupy.ascontiguousarray": lambda a: a if a.flags.c_contiguous else self.holding(a.view),
            "cupy.matmul": lambda a, b: self.holding(a.view @ b.view),
            "cupy.subtract": lambda a, b, out: np.subtract(a.view, b.view, out=out.view),
            "cupy.linalg.cholesky": self.cholesky,
            "cupy.RawModule": self.raw_module,
            "cupy.get_default_memory_pool": lambda: SimpleNamespace(free_bytes=lambda: 0),
            "cupy.cuda.Device": lambda index: Context(self, index or 0),
            "cupy.cuda.runtime.getDeviceCount": lambda: 2,
            "cupy.cuda.runtime.memGetInfo": lambda: (self.free, self.free),
            "cupy.cuda.runtime.getDeviceProperties": lambda index: {
                "name": b"Test device",
                "sharedMemPerBlockOptin": self.shared_bytes,
            },
            "cupyx.errstate": self.errstate,
            "cupyx.scipy.linalg.solve_triangular": self.solve_triangular,
        }
        names = {path: self.recorded(path, function) for path, function in functions.items()}
        self.offered = set(names)
        names |= {
            "cupy.ndarray": DeviceArray,
            "cupy.cuda.memory.OutOfMemoryError": OutOfMemoryError,
        }
        modules = {}
        for path, value in names.items():
            while "." in path:
                path, name = path.rsplit(".", 1)
                setattr(modules.setdefault(path, SimpleNamespace()), name, value)
                value = modules[path]
        return modules

    def recorded(self, path, function):
        def call(*args, **kwargs):
            self.calls[path, len(args), tuple(kwargs)] = True
            return function(*args, **kwargs)

        return call

    def empty(self, shape, dtype, order="C"):
        if self.current is None:
            raise DeviceFault("no device was made current")
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if size > self.free:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        buffer = Buffer(size)
        self.free -= size
        self.used.add(self.current)
        weakref.finalize(buffer, self.release, buffer.raw, size)
        return DeviceArray(buffer.bytes.view(dtype).reshape(shape, order=order), buffer)

    def release(self, raw, size):
        raw[:] = 0x7F  # So that a stale address reads poison.
        self.free += size

    def holding(self, values, order="C"):
        array = self.empty(values.shape, values.dtype, order)
        array.view[...] = values
        return array

    def asarray(self, values):
        self.moved["up"] += values.nbytes
        return self.holding(values)

    def asnumpy(self, array):
        self.moved["down"] += array.view.nbytes
        return array.get()

    def raw_module(self, code, options):
        return SimpleNamespace(get_function=lambda name: Kernel(self, code, name))

    @contextmanager
    def errstate(self, linalg):
        self.raising = linalg == "raise"
        yield
        self.raising = False

    def cholesky(self, matrix):
        try:
            return self.holding(np.linalg.cholesky(matrix.view))
        except np.linalg.LinAlgError:
            if self.raising:
                raise
            return self.holding(np.tril(matrix.view))

    def syrk(self, trans, a):
        rows = a.view if trans == "N" else a.view.T
        return self.holding(np.triu(rows @ rows.T), "F")

    def solve_triangular(self, a, b, lower):
        return self.holding(scipy.linalg.solve_triangular(a.view, b.view, lower=lower), "F")


class Context:
    """Stands in for cupy.cuda.Device."""

    def __init__(self, machine, index):
        self.machine, self.id = machine, index

    def __enter__(self):
        self.machine.current = self.id

    def __exit__(self, *error):
        self.machine.current = None


@contextmanager
def installed(machine):
    """Make the machine the one that `import cupy` finds."""
    modules = machine.modules()
    before = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(modules)
    choice._probed.cache_clear()
    try:
        yield machine
    finally:
        choice._probed.cache_clear()
        for name, module in before.items():
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module
