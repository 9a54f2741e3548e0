"""The CPU back end: Numba kernels, and LAPACK for large matrices."""

from ...utils.arrays import Codes, Floats
from ..interface import Backend, Oracle, Profiles
from ..single_cell import CellAlgebra
from .discrete import DiscreteOracle
from .gaussian import MatrixOracle, ProfileOracle
from .single_cell import CpuCells


class CpuBackend(Backend):
    """Always available."""

    name = "cpu"

    def gaussian(self, correlation: Profiles | Floats) -> Oracle:
        if isinstance(correlation, Profiles):
            return ProfileOracle(correlation)
        return MatrixOracle(correlation)

    def discrete(self, codes: Codes, weights: Floats | None) -> Oracle:
        return DiscreteOracle(codes, weights)

    def cells(self) -> CellAlgebra:
        return CpuCells()
