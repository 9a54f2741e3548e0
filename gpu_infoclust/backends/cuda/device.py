"""All that touches CuPy. It is kept small, as it is the part that only a real GPU can exercise."""

import gc
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ...utils.arrays import AnyArray, Ints
from ...utils.errors import BackendError
from ...utils.option_names import option
from ..cost_model import Card
from .kernel_loader import OPTIONS, Parameter, signatures, source_of

DeviceArray: TypeAlias = Any
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WARP, BLOCK = 32, 256
# CUDA 13 cannot compile for the V100, the P100 or the GTX 10xx, although their drivers report it.
_INSTALL = (
    'In the project\'s folder, pip install ".[cuda12]", which also suits a driver that reports '
    "CUDA 13; first uninstall cupy-cuda13x, which cannot serve a V100, P100 or GTX 10xx"
)


def _selected(
    method: Callable[Concatenate["Device", Arguments], Result],
) -> Callable[Concatenate["Device", Arguments], Result]:
    """Select the GPU for a method, and turn whatever CuPy raises into a `BackendError`.

    Going back to a GPU starts a context on it, which takes its memory and fails if it is busy. So,
    unlike CuPy's own ``with``, this goes back only to one that the thread was using.
    """

    def call(self: "Device", /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            before = self._runtime.getDevice()
            if before == self.index:
                return method(self, *arguments, **named)
            in_use = self._cupy.cuda.driver.ctxGetCurrent()
            self._runtime.setDevice(self.index)
            try:
                return method(self, *arguments, **named)
            finally:
                if in_use:
                    self._runtime.setDevice(before)
        except Exception as error:
            if type(error) is MemoryError:  # The host's.
                raise
            raise BackendError(self._explained(error)) from error

    return call


class Device:
    """One GPU. Making it touches no GPU's memory; `probe` must pass before it is used."""

    def __init__(self, index: int | None) -> None:
        try:
            import cupy
            import cupyx
        except Exception as error:  # A wheel for another CUDA fails in many ways.
            absent = isinstance(error, ImportError) and error.name == "cupy"
            cause = "is not installed" if absent else f"cannot be imported ({error})"
            raise BackendError(f"CuPy {cause}. {_INSTALL}; or {_use_cpu()}.") from None
        self._cupy, self._cupyx, self._runtime = cupy, cupyx, cupy.cuda.runtime
        self._kernels: dict[str, Callable[..., None]] = {}
        self._range: DeviceArray = None
        self._lock = threading.Lock()
        runtime = self._runtime
        try:
            count = runtime.getDeviceCount()
            self.index = runtime.getDevice() if index is None else index
            if self.index < count:
                name = runtime.getDeviceProperties(self.index)["name"].decode()
                wanted = "MultiProcessorCount", "SingleToDoublePrecisionPerfRatio"
                facts = [
                    runtime.deviceGetAttribute(getattr(runtime, f"cudaDevAttr{w}"), self.index)
                    for w in wanted
                ]
        except RuntimeError as error:
            raise BackendError(
                f"No NVIDIA driver or GPU answers ({error}). Check nvidia-smi, install or update "
                f"the driver, or {_use_cpu()}."
            ) from None
        if self.index >= count:
            raise BackendError(
                f"There is no GPU {self.index}: {count} found. Check CUDA_VISIBLE_DEVICES, or "
                f"{_use_cpu()}."
            )
        self.name, self.card, self.probed = f"{name} (GPU {self.index})", Card.of(*facts), False

    def probe(self) -> None:
        """CuPy imports, and builds modules, without a driver. Only a result proves anything."""
        if self.probed:
            return
        self.free_bytes()  # A busy GPU must not be taken for a missing library.
        try:
            factor = self.cholesky(self.upload(np.array([[4.0, 2.0], [2.0, 5.0]])))
            product = self.product(self.solve(factor, self.identity(2)), factor.T)
            sums = self.empty(2, np.float64)
            self.launch("column_squares", 1, BLOCK, self.gram(product), 2, sums)
            found = self.download(sums)
        except BackendError as error:
            if "out of memory" in str(error):
                raise
            raise BackendError(
                f"The GPU failed its probe, perhaps for lack of NVRTC, cuBLAS or cuSOLVER "
                f"({error.__cause__!r}). {_INSTALL}; or {_use_cpu()}."
            ) from None
        if not np.allclose(found, 1.0):
            raise BackendError(f"The GPU gave a wrong answer to a probe. Please {_use_cpu()}.")
        self.probed = True

    def current(self) -> int:
        """The GPU that the calling thread has selected."""
        try:
            return int(self._runtime.getDevice())
        except RuntimeError as error:
            raise BackendError(self._explained(error)) from error

    def _explained(self, error: Exception) -> str:
        text = f"{type(error).__name__}: {error}"
        if re.search(r"OutOfMemory|out of memory|ALLOC_FAILED|OUT_OF_MEMORY", text):
            return (
                f"The GPU is out of memory ({text}). Free it, use {option('method', 'local')}, "
                f"keep fewer variables, or {_use_cpu()}."
            )
        if re.search(r"Unavailable|UNAVAILABLE|AlreadyInUse", text):
            other = option("backend", "cuda:N")
            return f"GPU {self.index} is busy ({text}). Pick another with {other}, or {_use_cpu()}."
        return f"The GPU failed with {type(error).__name__} ({error}). Run doctor, or {_use_cpu()}."

    def release(self) -> None:
        """After a failure, give back what CuPy's pool holds. A broken GPU may refuse even that."""
        self._range = None
        gc.collect()
        with suppress(BackendError):
            self._empty_pool()

    @_selected
    def _empty_pool(self) -> None:
        self._cupy.get_default_memory_pool().free_all_blocks()
        self._cupy.get_default_pinned_memory_pool().free_all_blocks()

    @_selected
    def free_bytes(self) -> int:
        """What the driver has free and CuPy's pool holds unused, within CUPY_GPU_MEMORY_LIMIT."""
        pool = self._cupy.get_default_memory_pool()
        free, limit = int(self._runtime.memGetInfo()[0] + pool.free_bytes()), pool.get_limit()
        return min(free, int(limit - pool.used_bytes())) if limit else free

    @_selected
    def upload(self, array: AnyArray) -> DeviceArray:
        """A contiguous copy on the device."""
        return self._cupy.asarray(np.ascontiguousarray(array))

    def upload_lists(self, *lists: Ints) -> list[DeviceArray]:
        """Several arrays of integers in one transfer."""
        whole, views, start = self.upload(np.concatenate(lists, dtype=np.int64)), [], 0
        for each in lists:
            views.append(whole[start : (start := start + len(each))])
        return views

    def range(self, start: int, stop: int) -> DeviceArray:
        """``arange(start, stop)``, usually with no transfer."""
        with self._lock:
            if self._range is None or self._range.shape[0] < stop:
                self._range = self.upload(np.arange(max(2 * stop, 256)))
            return self._range[start:stop]

    @_selected
    def adopted(self, array: DeviceArray) -> DeviceArray:
        """A user's table on some GPU, as contiguous doubles on this one."""
        return self._cupy.ascontiguousarray(self._cupy.asarray(array), np.float64)

    @_selected
    def download(self, array: DeviceArray) -> AnyArray:
        """A copy on the host, once the work before it is done."""
        return np.asarray(self._cupy.asnumpy(array))

    @_selected
    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        """Uninitialised memory."""
        return self._cupy.empty(shape, dtype)

    @_selected
    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> DeviceArray:
        """Cleared memory."""
        return self._cupy.zeros(shape, dtype)

    @_selected
    def identity(self, size: int) -> DeviceArray:
        """The identity matrix."""
        return self._cupy.eye(size)

    @_selected
    def product(self, left: DeviceArray, right: DeviceArray) -> DeviceArray:
        """``left @ right.T``, in C order."""
        return self._cupy.ascontiguousarray(self._cupy.matmul(left, right.T))

    @_selected
    def gram(self, rows: DeviceArray) -> DeviceArray:
        """The lower triangle of ``rows @ rows.T``, in C order, with zeros above it."""
        from cupy.cublas import syrk

        # CuPy would copy an array that is not in Fortran's order.
        return (syrk("N", rows) if rows.flags.f_contiguous else syrk("T", rows.T)).T

    @_selected
    def subtract(self, target: DeviceArray, amount: DeviceArray) -> None:
        """In place."""
        self._cupy.subtract(target, amount, out=target)

    @_selected
    def cholesky(self, matrix: DeviceArray) -> DeviceArray:
        """The lower factor, with zeros above it. None if the matrix is not positive definite."""
        # Unless told to raise, CuPy returns rubbish for such a matrix.
        with self._cupyx.errstate(linalg="raise"):
            try:
                return self._cupy.ascontiguousarray(self._cupy.linalg.cholesky(matrix))
            except np.linalg.LinAlgError:
                return None

    @_selected
    def eigh(self, lower: DeviceArray) -> tuple[DeviceArray, DeviceArray]:
        """The rising eigenvalues and the eigenvectors of a symmetric matrix, from one triangle."""
        with self._cupyx.errstate(linalg="raise"):
            values, vectors = self._cupy.linalg.eigh(lower, UPLO="L")
            return values, vectors

    @_selected
    def solve(self, factor: DeviceArray, columns: DeviceArray) -> DeviceArray:
        """``inverse(factor) @ columns``, in C order, though CuPy's own result is in Fortran's."""
        from cupyx.scipy.linalg import solve_triangular

        return self._cupy.ascontiguousarray(solve_triangular(factor, columns, lower=True))

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: object, shared: int = 0
    ) -> None:
        """Check the arguments against the kernel's declaration, as CuPy does not, and launch it."""
        file, parameters = signatures()[name]
        if len(arguments) != len(parameters):
            raise TypeError(f"{name} takes {len(parameters)} arguments, not {len(arguments)}")
        checked = tuple(map(self._checked, parameters, arguments))
        if blocks:  # CuPy would raise a grid of 0 to 1.
            self._run(file, name, blocks, threads, checked, shared)

    @_selected
    def _run(
        self,
        file: str,
        name: str,
        blocks: int,
        threads: int,
        checked: tuple[object, ...],
        shared: int,
    ) -> None:
        if name not in self._kernels:
            module = self._cupy.RawModule(code=source_of(file), options=OPTIONS)
            self._kernels[name] = module.get_function(name)
        kernel = self._kernels[name]
        kernel((int(blocks),), (int(threads),), checked, shared_mem=int(shared))

    def _checked(self, parameter: Parameter, value: DeviceArray) -> object:
        name, dtype, is_array = parameter
        if is_array:
            on_device = isinstance(value, self._cupy.ndarray)
            if not on_device or value.dtype != dtype or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous device array of {dtype.__name__}")
            return value
        if type(value) is not int and not isinstance(
            value, Real if issubclass(dtype, np.floating) else Integral
        ):
            raise TypeError(f"{name} must be a scalar that fits {dtype.__name__}")
        return dtype(value)


def _use_cpu() -> str:
    return f"use {option('backend', 'cpu')}"


def address(array: DeviceArray) -> int:
    """For kernels that take tables of arrays. The caller keeps the array alive."""
    return int(array.data.ptr)


def blocks_for(elements: int) -> int:
    """The grid of a kernel that strides over elements."""
    return min(-(-elements // BLOCK), 4096)
