import pytest

from gpu_infoclust import BackendError
from gpu_infoclust.backends.cost_model import CostEstimate
from gpu_infoclust.backends.cuda import algebra, columns
from gpu_infoclust.backends.selection import BackendSelector

from .fake_cupy import Machine, installed


@pytest.fixture
def machine():
    with installed(Machine()) as emulated:
        yield emulated


@pytest.fixture
def worth_it(monkeypatch):
    """Makes "auto" take every job for a large one."""
    monkeypatch.setattr(CostEstimate, "pays", lambda *arguments: True)


@pytest.fixture(params=["forward", "reverse", pytest.param("gpu", marks=pytest.mark.gpu)])
def cuda(request, monkeypatch):
    """The CUDA back end, with nearly all minors on the device, and its launches counted."""
    monkeypatch.setattr(algebra, "SMALLEST_ON_DEVICE", 4)
    monkeypatch.setattr(columns, "MIN_CODES", 0)
    if request.param == "gpu":
        try:
            backend = BackendSelector("cuda").backend
        except BackendError as error:
            pytest.skip(f"needs a real GPU: {str(error).split(' (')[0]}")
        yield counting(backend, monkeypatch)
    else:
        with installed(Machine(reverse=request.param == "reverse")):
            yield counting(BackendSelector("cuda").backend, monkeypatch)


def counting(backend, monkeypatch):
    launch, backend.launched = backend.device.launch, {}

    def counted(name, blocks, *arguments, **more):
        launch(name, blocks, *arguments, **more)
        if blocks:
            backend.launched[name] = max(blocks, backend.launched.get(name, 0))

    monkeypatch.setattr(backend.device, "launch", counted)
    return backend
