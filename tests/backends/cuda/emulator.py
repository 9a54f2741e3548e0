"""Compiling the real .cu files with g++, and launching them as CuPy would: unchecked."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

HEADER = Path(__file__).with_name("cuda_on_cpu.h")
GUARD, POISON = 256, 0x7F  # As a double it is 1e306, and as an index far out of range.
SCALARS = {
    "double": np.float64,
    "float": np.float32,
    "i64": np.int64,
    "u64": np.uint64,
    "int": np.int32,
}


class DeviceFault(BaseException):
    """What a real GPU would answer with a crash, a hang or rubbish. Nothing may catch it."""


class Buffer:
    """Poisoned memory between two guards."""

    device = None

    def __init__(self, size):
        self.raw = np.full(size + 2 * GUARD, POISON, np.uint8)
        self.bytes = self.raw[GUARD : GUARD + size]
        self.address = self.raw.ctypes.data + GUARD

    def check(self):
        if (self.raw[:GUARD] != POISON).any() or (self.raw[-GUARD:] != POISON).any():
            raise DeviceFault("a write out of bounds")


def declarations(code):
    found = re.findall(r'extern "C" __global__ void (\w+)\(([^)]*)\)', code)
    return {name: [p.rsplit(None, 1)[0].strip() for p in text.split(",")] for name, text in found}


@cache
def compiled(code, *more):
    text = re.sub(r"extern __shared__ double (\w+)\[\];", r"double* \1 = launch_shared;", code)
    for name, types in declarations(code).items():
        values = ", ".join(f"*({kind}*)a[{i}]" for i, kind in enumerate(types))
        text += f"""
            extern "C" int launch_{name}(void** v, int b, int t, double* s, long n, int r) {{
              return fibers::launch([](void** a) {{ {name}({values}); }}, v, b, t, s, n, r);
            }}"""
    text = text.replace("__device__ inline", "static")  # Keeps shared memory in its one section.
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernels.so")
        flags = ["-O1", "-std=c++17", "-U_FORTIFY_SOURCE", "-shared", "-fPIC", *more]
        command = ["g++", *flags, "-include", HEADER, "-x", "c++", "-", "-o", library]
        subprocess.run(command, input=text, text=True, check=True)
        return ctypes.CDLL(str(library))


class Kernel:
    """Stands in for cupy.RawKernel."""

    def __init__(self, machine, code, name):
        self.machine, self.name, self.types = machine, name, declarations(code)[name]
        self.function = getattr(compiled(code), f"launch_{name}")

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,), machine = grid, block, self.machine
        machine.enter("launch", *args)
        if not (0 < blocks < 2**31 and 0 < threads <= 1024 and threads % 32 == 0):
            raise DeviceFault(f"no such launch: {blocks} blocks of {threads}")
        if shared_mem > 48 * 1024:
            raise DeviceFault("too much shared memory")
        if len(args) != len(self.types):
            raise DeviceFault("the wrong number of arguments")
        cells = [self.cell(kind, value) for kind, value in zip(self.types, args, strict=True)]
        table = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
        shared = Buffer(shared_mem)
        memory = ctypes.c_void_p(shared.address), ctypes.c_long(shared_mem)
        machine.launches[self.name] += 1
        machine.blocks[self.name] = max(machine.blocks[self.name], blocks)
        if self.function(table, blocks, threads, *memory, int(machine.reverse)):
            raise DeviceFault("threads wait at different barriers")
        for buffer in [shared, *(value.buffer for value in args if hasattr(value, "buffer"))]:
            buffer.check()

    def cell(self, kind, value):
        wanted = SCALARS[re.match(r"(?:const )?(\w+)", kind)[1]]
        if "*" in kind:
            if (
                not hasattr(value, "buffer")
                or value.dtype != wanted
                or not value.flags.c_contiguous
            ):
                raise DeviceFault(f"{type(value).__name__} is of the wrong type for {kind}")
            return np.array([value.data.ptr])
        if np.asarray(value).dtype != wanted or np.ndim(value):
            raise DeviceFault(f"{value!r} is of the wrong type for {kind}")
        return np.array([value])
