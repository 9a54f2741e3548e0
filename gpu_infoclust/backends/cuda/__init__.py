"""The CUDA back end: the kernels in kernels/, cuSOLVER and cuBLAS, all through CuPy."""

from ...data.device_array import DeviceValues
from ...utils.arrays import Codes, Floats
from ..interface import Backend, Oracle, Profiles
from ..resident import DeviceTable
from ..single_cell import CellAlgebra
from . import blocked
from .device import BLOCK, Device, blocks_for
from .discrete import DiscreteOracle
from .gaussian import MatrixOracle, ProfileOracle
from .resident import CudaTable
from .single_cell import CudaCells


class CudaBackend(Backend):
    """One GPU, which is of use once its device has passed a probe."""

    name = "cuda"

    def __init__(self, index: int | None = None) -> None:
        self.device = Device(index)

    def gaussian(self, correlation: Profiles | Floats) -> Oracle:
        if isinstance(correlation, Profiles):
            return ProfileOracle(self.device, correlation)
        return MatrixOracle(self.device, correlation)

    def discrete(self, codes: Codes, weights: Floats | None) -> Oracle:
        return DiscreteOracle(self.device, codes, weights)

    def spectrum(self, rows: Floats) -> tuple[Floats, Floats]:
        device = self.device
        placed = device.upload(rows.T).T if rows.flags.f_contiguous else device.upload(rows)
        values, vectors = device.eigh(blocked.gram(device, placed))
        return device.download(values), device.download(vectors)

    def root(self, matrix: Floats) -> Floats | None:
        device, placed = self.device, self.device.upload(matrix)
        device.launch("mirror", blocks_for(matrix.size), BLOCK, placed, len(matrix))
        factor = device.cholesky(placed)
        return None if factor is None else device.download(factor)

    def resident(self, values: Floats | DeviceValues) -> DeviceTable:
        return CudaTable(self.device, values)

    def cells(self) -> CellAlgebra:
        return CudaCells(self.device)
