"""All that touches CuPy. It is kept small, as it is the part that only a real GPU can exercise."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from ...base.arrays import Cells
from ...base.errors import BackendError
from ...base.spelling import option
from .sources import OPTIONS, Parameter, signatures, source_of

DeviceArray: TypeAlias = Any

WARP, BLOCK = 32, 256
_DEFAULT_SHARED = 48 * 1024
_INSTALL = 'In the project\'s folder, pip install ".[cuda12]" or ".[cuda13]", to match the driver'


class Device:
    """One GPU, which has passed a probe."""

    def __init__(self, index: int | None) -> None:
        try:
            import cupy
            import cupyx
        except ImportError as error:
            cause = "is not installed" if error.name == "cupy" else f"cannot be imported ({error})"
            raise BackendError(f"CuPy {cause}. {_INSTALL}; or {_use_cpu()}.") from None
        self._cupy, self._cupyx = cupy, cupyx
        self._kernels: dict[str, Any] = {}
        try:
            count = cupy.cuda.runtime.getDeviceCount()
        except RuntimeError as error:
            raise BackendError(
                f"No NVIDIA driver or GPU answers ({error}). Check nvidia-smi, install or update "
                f"the driver, or {_use_cpu()}."
            ) from None
        if (index or 0) >= count:
            raise BackendError(
                f"There is no GPU {index or 0}: {count} found. Check CUDA_VISIBLE_DEVICES, or "
                f"{_use_cpu()}."
            )
        try:
            self._device = cupy.cuda.Device(index)
            properties = cupy.cuda.runtime.getDeviceProperties(self._device.id)
            self.name: str = f"{properties['name'].decode()} (GPU {self._device.id})"
            self.shared_bytes: int = properties["sharedMemPerBlockOptin"] or _DEFAULT_SHARED
            self._probe()
        except BackendError:
            raise
        except Exception as error:  # Missing libraries surface as many unrelated types.
            raise BackendError(
                f"The GPU failed its probe, perhaps for lack of NVRTC, cuBLAS or cuSOLVER "
                f"({type(error).__name__}: {error}). {_INSTALL}; or {_use_cpu()}."
            ) from None

    def _probe(self) -> None:
        """CuPy imports, and builds modules, without a driver. Only a result proves anything."""
        factor = self.cholesky(self.upload(np.array([[4.0, 2.0], [2.0, 5.0]])))
        product = self.product(self.solve(factor, self.identity(2)), factor.T)
        sums = self.empty(2, np.float64)
        self.launch("column_squares", 1, BLOCK, product, 2, sums)
        if not np.allclose(self.download(sums), 1.0):
            raise BackendError(f"The GPU gave a wrong answer to a probe. Please {_use_cpu()}.")

    @contextmanager
    def _current(self) -> Iterator[None]:
        try:
            with self._device:
                yield
        except self._cupy.cuda.memory.OutOfMemoryError as error:
            raise BackendError(
                f"The GPU is out of memory ({error}). Free it, use {option('method', 'local')}, "
                f"keep fewer variables, or {_use_cpu()}."
            ) from None

    def free_bytes(self) -> int:
        """What the driver has free, and what CuPy's pool holds unused."""
        with self._current():
            pooled = self._cupy.get_default_memory_pool().free_bytes()
            return int(self._cupy.cuda.runtime.memGetInfo()[0] + pooled)

    def upload(self, array: Cells) -> DeviceArray:
        """A contiguous copy on the device."""
        with self._current():
            return self._cupy.asarray(np.ascontiguousarray(array))

    def download(self, array: DeviceArray) -> Cells:
        """A copy on the host, once the work before it is done."""
        with self._current():
            return np.asarray(self._cupy.asnumpy(array))

    def empty(self, shape: int | tuple[int, ...], dtype: Any) -> DeviceArray:
        """Uninitialised memory."""
        with self._current():
            return self._cupy.empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...]) -> DeviceArray:
        """Of doubles."""
        with self._current():
            return self._cupy.zeros(shape)

    def identity(self, size: int) -> DeviceArray:
        """The identity matrix."""
        with self._current():
            return self._cupy.eye(size)

    def product(self, left: DeviceArray, right: DeviceArray) -> DeviceArray:
        """``left @ right.T``, in C order."""
        with self._current():
            return self._cupy.ascontiguousarray(self._cupy.matmul(left, right.T))

    def gram(self, rows: DeviceArray) -> DeviceArray:
        """The lower triangle of ``rows @ rows.T``, in C order, with zeros above it."""
        from cupy.cublas import syrk

        with self._current():  # CuPy would copy an array that is not in Fortran's order.
            return (syrk("N", rows) if rows.flags.f_contiguous else syrk("T", rows.T)).T

    def subtract(self, target: DeviceArray, amount: DeviceArray) -> None:
        """In place."""
        with self._current():
            self._cupy.subtract(target, amount, out=target)

    def cholesky(self, matrix: DeviceArray) -> DeviceArray:
        """The lower factor, with zeros above it. None if the matrix is not positive definite."""
        # Unless told to raise, CuPy returns rubbish for such a matrix.
        with self._current(), self._cupyx.errstate(linalg="raise"):
            try:
                return self._cupy.ascontiguousarray(self._cupy.linalg.cholesky(matrix))
            except np.linalg.LinAlgError:
                return None

    def solve(self, factor: DeviceArray, columns: DeviceArray) -> DeviceArray:
        """``inverse(factor) @ columns``, in C order, though CuPy's own result is in Fortran's."""
        from cupyx.scipy.linalg import solve_triangular

        with self._current():
            return self._cupy.ascontiguousarray(solve_triangular(factor, columns, lower=True))

    def launch(
        self, name: str, blocks: int, threads: int, *arguments: Any, shared: int = 0
    ) -> None:
        """Check the arguments against the kernel's declaration, as CuPy does not, and launch it."""
        file, parameters = signatures()[name]
        if len(arguments) != len(parameters):
            raise TypeError(f"{name} takes {len(parameters)} arguments, not {len(arguments)}")
        checked = tuple(map(self._checked, parameters, arguments))
        if not blocks:  # CuPy would raise a grid of 0 to 1.
            return
        with self._current():
            if name not in self._kernels:
                module = self._cupy.RawModule(code=source_of(file), options=OPTIONS)
                self._kernels[name] = module.get_function(name)
            kernel = self._kernels[name]
            if shared > _DEFAULT_SHARED:
                kernel.max_dynamic_shared_size_bytes = self.shared_bytes
            kernel((int(blocks),), (int(threads),), checked, shared_mem=int(shared))

    def _checked(self, parameter: Parameter, value: Any) -> Any:
        name, dtype, is_array = parameter
        if is_array:
            on_device = isinstance(value, self._cupy.ndarray)
            if not on_device or value.dtype != dtype or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous device array of {dtype.__name__}")
            return value
        if not isinstance(value, Real if issubclass(dtype, np.floating) else Integral):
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
