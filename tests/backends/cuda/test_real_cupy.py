"""What the real CuPy and NVRTC can check with no GPU."""

import ast
import inspect
import os
import pkgutil
import re
import subprocess
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import gpu_infoclust as ic
from gpu_infoclust.backends.cuda import algebra, batches
from gpu_infoclust.backends.cuda.kernel_loader import OPTIONS, signatures, source_of
from gpu_infoclust.backends.selection import BackendSelector

from .fake_cupy import Machine, installed

if not os.environ.get("CI"):
    pytest.importorskip("cupy", reason="CuPy has wheels for Linux and Windows only")


@pytest.mark.parametrize("file", sorted({signature.file for signature in signatures().values()}))
def test_nvrtc_compiles_for_every_architecture(file, tmp_path):
    from cupy_backends.cuda.libs import nvrtc

    # Those of desktops and servers, from the P100 and the GTX 10xx on.
    for architecture in 60, 61, 70, 75, 80, 86, 89, 90, 100, 120:
        program = nvrtc.createProgram(source_of(file), file, [], [])
        options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        try:
            nvrtc.compileProgram(program, [*options, "--device-as-default-execution-space"])
        finally:
            log = nvrtc.getProgramLog(program)
            assert "error" not in log
        (tmp_path / "kernels.cubin").write_bytes(nvrtc.getCUBIN(program) + b"\0")
        nvrtc.destroyProgram(program)
        assert "warning" not in re.sub(r".*prior to.*75.*deprecated.*", "", log)
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}
        static = max(map(int, re.findall(r"(\d+) bytes smem", log)), default=0)
        assert static <= (0 if file == "gaussian_chains.cu" else 40 * 1024)
        assert max(map(int, re.findall(r"Used (\d+) registers", log))) * 256 <= 65536
        if file in ("discrete_chains.cu", "cells.cu") and architecture in (75, 86, 90, 120):
            code = disassembled(tmp_path / "kernels.cubin")
            assert "ATOMS.ADD" in code or "F64" in code
            # The hash table claims its keys by a plain swap. An emulated sum would spin.
            assert not re.search(r"ATOMS\.CAS|CAST\.SPIN", code)


def disassembled(path):
    """CuPy cuts the last byte off a binary, as if it were text, so that must be put back."""
    program = next(
        each for each in metadata.files("nvidia-cuda-nvdisasm") if each.name == "nvdisasm"
    )
    return subprocess.check_output([program.locate(), path], text=True)


def test_a_sum_that_hardware_lacks_would_be_seen(tmp_path):
    from cupy_backends.cuda.libs import nvrtc

    wide = source_of("discrete_chains.cu").replace("__shared__ unsigned low", "__shared__ u64 low")
    wide = wide.replace(", high[kDirectCells];", "; __shared__ unsigned high[kDirectCells];")
    program = nvrtc.createProgram(
        wide.replace("at, unsigned(mass));", "at, mass);"), "a.cu", [], []
    )
    nvrtc.compileProgram(program, [*OPTIONS, "-arch=sm_86"])
    (tmp_path / "a.cubin").write_bytes(nvrtc.getCUBIN(program) + b"\0")
    assert "CAST.SPIN" in disassembled(tmp_path / "a.cubin")


def documented_signature(function, name):
    """Compiled functions have their Cython signature at the top of the docstring."""
    text = re.match(rf"[\w.]*{name}\((.*)\)", function.__doc__)[1]
    text = re.sub(r"\b(str|int|bool|tuple|intptr_t) (?=\w)", "", text)
    return inspect.signature(eval(f"lambda {text}: None"))


def from_source(file, name):
    """Importing these would load cuBLAS."""
    import cupy

    body = ast.parse((Path(cupy.__file__).parents[1] / file).read_text()).body
    function = next(node for node in body if getattr(node, "name", "") == name)
    return eval(f"lambda {ast.unparse(function.args)}: None")


def test_every_call_binds_to_the_real_cupy(monkeypatch):
    import cupy

    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", 0)
    monkeypatch.setattr(batches, "_SURE_BYTES", 0)
    X = np.random.default_rng(0).normal(size=(99, 9))
    with installed(Machine()) as machine:
        ic.cluster(X, backend="cuda:1", method="exact")
        gpu = BackendSelector("cuda").backend
        gpu.spectrum(X), gpu.cells().zeros((1,)), gpu.device.release()
        ic.Gaussian(machine.holding(X))
        gpu.resident(X).profiles(design=np.eye(99, 1))
    assert {path for path, _, _ in machine.calls} == machine.offered
    assert all(pkgutil.resolve_name(path) for path in machine.constants if "Attr" in path)
    unloaded = {
        "cupyx.scipy.linalg.solve_triangular": "cupyx/scipy/linalg/_solve_triangular.py",
        "cupy.cublas.syrk": "cupy/cublas.py",
    }
    for path, count, keywords in machine.calls:
        name = path.rsplit(".")[-1]
        real = from_source(unloaded[path], name) if path in unloaded else pkgutil.resolve_name(path)
        if isinstance(real, cupy.ufunc):
            assert (count, keywords) == (real.nin, ("out",))
            continue
        try:
            signature = inspect.signature(real)
        except ValueError:
            signature = documented_signature(real, name)
        signature.bind(*range(count), **dict.fromkeys(keywords))

    assert "(self, grid, block, args, \\*, shared_mem=0)" in cupy.RawKernel.__call__.__doc__
    assert hasattr(cupy.RawModule, "get_function")
    assert {"free_bytes", "free_all_blocks", "get_limit", "used_bytes"} <= set(
        dir(cupy.cuda.MemoryPool)
    )
    assert hasattr(cupy.cuda.PinnedMemoryPool, "free_all_blocks")
    assert hasattr(cupy.cuda.MemoryPointer, "ptr")
    assert hasattr(cupy.cuda.Device, "id")
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert issubclass(cupy.cuda.runtime.CUDARuntimeError, RuntimeError)
    assert cupy.linalg._util.linalg.LinAlgError is np.linalg.LinAlgError
