"""The test device must catch the mistakes that it is there for."""

import numpy as np
import pytest

from gpu_infoclust.backends.cuda import CudaBackend, device
from gpu_infoclust.backends.cuda.kernel_loader import source_of

from .emulator import DeviceFault
from .fake_cupy import Machine, installed

MATRIX = 1 + np.eye(40)


def chain_error(monkeypatch, old, new, *, reverse=False):
    assert old in source_of("gaussian_chains.cu")

    def changed(file):
        return (
            source_of(file).replace(old, new) if file == "gaussian_chains.cu" else source_of(file)
        )

    monkeypatch.setattr(device, "source_of", changed)
    with installed(Machine(reverse=reverse)):
        terms = CudaBackend().gaussian(MATRIX).chains(np.arange(40), np.array([0, 40]))
    return np.abs(terms - np.log2(np.linalg.cholesky(MATRIX).diagonal())).max()


@pytest.mark.parametrize("reverse", [False, True])
def test_a_removed_barrier(monkeypatch, reverse):
    assert chain_error(monkeypatch, "__syncthreads();", "__syncthreads();", reverse=reverse) < 1e-12
    assert not chain_error(monkeypatch, "__syncthreads();", "", reverse=reverse) < 1e-3


def test_a_barrier_that_some_threads_skip(monkeypatch):
    with pytest.raises(DeviceFault, match="different barriers"):
        chain_error(monkeypatch, "__syncthreads();", "if (threadIdx.x < 64) __syncthreads();")


def test_an_index_off_by_one(monkeypatch):
    with pytest.raises(DeviceFault, match="out of bounds"):
        chain_error(monkeypatch, "i = threadIdx.x; i < n;", "i = threadIdx.x; i <= n;")
    assert not chain_error(monkeypatch, "source[rows[j]]", "source[rows[j] + 1]") < 1e-3


def test_wrong_arguments_are_stopped_by_the_launcher_and_by_the_device(machine):
    (gpu := CudaBackend().device).probe()
    matrix, sums = gpu.upload(np.ones((2, 2))), gpu.empty(2, np.float64)
    for arguments in [
        (np.ones((2, 2)), 2, sums),
        (gpu.upload(np.ones((2, 2), np.float32)), 2, sums),
        (matrix.T, 2, sums),
        (matrix, 2.0, sums),
        (matrix, 2),
    ]:
        with pytest.raises(TypeError):
            gpu.launch("column_squares", 1, 32, *arguments)
        with pytest.raises(DeviceFault, match="wrong"):
            gpu._kernels["column_squares"]((1,), (32,), arguments)
    with pytest.raises(DeviceFault, match="no such launch"):
        gpu.launch("column_squares", 1, 2048, matrix, 2, sums)
    with pytest.raises(DeviceFault, match="shared memory"):
        gpu.launch("column_squares", 1, 32, matrix, 2, sums, shared=10**5)


def test_an_array_of_another_gpu(machine):
    first, second = (CudaBackend(index).device for index in (0, 1))
    with pytest.raises(DeviceFault, match="another GPU"):
        second.download(first.identity(2))
