"""The CUDA back end: the kernels in kernels/, cuSOLVER and cuBLAS, all through CuPy."""

from ...base.arrays import Codes, Floats
from ..cells import CellAlgebra
from ..interface import Backend, Oracle, Profiles
from .cells import CudaCells
from .device import Device
from .discrete import DiscreteOracle
from .gaussian import MatrixOracle, ProfileOracle


class CudaBackend(Backend):
    """One GPU. Making it runs a probe, which raises `BackendError` if the GPU is of no use."""

    name = "cuda"

    def __init__(self, index: int | None = None) -> None:
        self.device = Device(index)

    def gaussian(self, correlation: Profiles | Floats) -> Oracle:
        if isinstance(correlation, Profiles):
            return ProfileOracle(self.device, correlation)
        return MatrixOracle(self.device, correlation)

    def discrete(self, codes: Codes, weights: Floats | None) -> Oracle:
        return DiscreteOracle(self.device, codes, weights)

    def cells(self) -> CellAlgebra:
        return CudaCells(self.device)
