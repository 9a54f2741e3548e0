"""What the real CuPy and NVRTC can check with no GPU."""

import ast
import inspect
import os
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.cuda import algebra, batches
from gpu_infoclust.backends.cuda.sources import OPTIONS, signatures, source_of

from .fake_cupy import Machine, installed

if not os.environ.get("CI"):
    pytest.importorskip("cupy", reason="CuPy has wheels for Linux and Windows only")


@pytest.mark.parametrize("file", sorted({signature.file for signature in signatures().values()}))
def test_nvrtc_compiles_for_every_architecture(file):
    from cupy_backends.cuda.libs import nvrtc

    architectures = [each for each in nvrtc.getSupportedArchs() if each >= 75]
    assert {75, 80, 86, 89, 90, 100, 120} <= set(architectures)
    for architecture in architectures:
        program = nvrtc.createProgram(source_of(file), file, [], [])
        options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        try:
            nvrtc.compileProgram(program, [*options, "--device-as-default-execution-space"])
        finally:
            log = nvrtc.getProgramLog(program)
            assert "error" not in log
        assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        nvrtc.destroyProgram(program)
        assert "warning" not in log
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}
        static = max(map(int, re.findall(r"(\d+) bytes smem", log)), default=0)
        # The chain kernel may ask for all of a block's shared memory, so it can have no other.
        assert static <= (0 if file == "gaussian_chains.cu" else 48 * 1024)
        assert max(map(int, re.findall(r"Used (\d+) registers", log))) * 256 <= 65536


def documented_signature(function, name):
    """Compiled functions have their Cython signature at the top of the docstring."""
    text = re.match(rf"[\w.]*{name}\((.*)\)", function.__doc__)[1]
    text = re.sub(r"\b(str|int|bool|tuple) (?=\w)", "", text)
    return inspect.signature(eval(f"lambda {text}: None"))


def solve_triangular():
    """Read from its source, since importing it would load cuBLAS."""
    import cupyx

    folder = Path(cupyx.__file__).parent / "scipy/linalg"
    assert "import solve_triangular" in (folder / "__init__.py").read_text()
    body = ast.parse((folder / "_solve_triangular.py").read_text()).body
    function = next(node for node in body if getattr(node, "name", "") == "solve_triangular")
    return eval(f"lambda {ast.unparse(function.args)}: None")


def test_every_call_binds_to_the_real_cupy(monkeypatch):
    import cupy

    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", 0)
    monkeypatch.setattr(batches, "_SURE_BYTES", 0)
    with installed(Machine()) as machine:
        ic.cluster(np.random.default_rng(0).normal(size=(99, 9)), backend="cuda", method="exact")
    assert {path for path, _, _ in machine.calls} == machine.offered
    for path, count, keywords in machine.calls:
        real = solve_triangular() if "solve" in path else pkgutil.resolve_name(path)
        if isinstance(real, cupy.ufunc):
            assert (count, keywords) == (real.nin, ("out",))
            continue
        try:
            signature = inspect.signature(real)
        except ValueError:
            signature = documented_signature(real, path.rsplit(".")[-1])
        signature.bind(*range(count), **dict.fromkeys(keywords))

    assert "(self, grid, block, args, \\*, shared_mem=0)" in cupy.RawKernel.__call__.__doc__
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert hasattr(cupy.RawModule, "get_function")
    assert hasattr(cupy.cuda.MemoryPool, "free_bytes")
    assert hasattr(cupy.cuda.MemoryPointer, "ptr")
    assert hasattr(cupy.cuda.Device, "id")
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert issubclass(cupy.cuda.runtime.CUDARuntimeError, RuntimeError)
    assert cupy.linalg._util.linalg.LinAlgError is np.linalg.LinAlgError
