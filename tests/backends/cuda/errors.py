"""CuPy's own errors, which it can make with no GPU. Where it has no wheels, look-alikes."""

from functools import partial

try:
    from cupy.cuda.compiler import CompileException
    from cupy.cuda.memory import OutOfMemoryError
    from cupy_backends.cuda.api.driver import CUDADriverError
    from cupy_backends.cuda.api.runtime import CUDARuntimeError
    from cupy_backends.cuda.libs.cublas import CUBLASError
    from cupy_backends.cuda.libs.cusolver import CUSOLVERError
except ImportError:
    OutOfMemoryError = type("OutOfMemoryError", (MemoryError,), {})
    BUSY = partial(RuntimeError, "cudaErrorDevicesUnavailable")
    FAILURES = [partial(OutOfMemoryError, 1, 0), BUSY]
else:

    def from_the_driver():
        """Only the driver has the words for its codes."""
        error = CUDADriverError.__new__(CUDADriverError)
        error.args = ("CUDA_ERROR_LAUNCH_FAILED: unspecified launch failure",)
        return error

    BUSY = partial(CUDARuntimeError, 46)
    FAILURES = [
        partial(OutOfMemoryError, 1, 0),
        partial(CUBLASError, 13),
        partial(CUSOLVERError, 2),
        partial(CUDARuntimeError, 700),
        from_the_driver,
        partial(CompileException, "no", "", "kernel.cu", ()),
    ]
