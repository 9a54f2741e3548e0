"""Linear algebra on NumPy matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import qr

from ...arrays import Floats, Ints
from ..gaussian_minor import Algebra, Block
from . import cholesky, lapack


class CpuAlgebra(Algebra):
    """Factors hold rubbish above the diagonal."""

    def chains(self, block: Block) -> Floats:
        return cholesky.chains(*block)

    def conditionals(self, blocks: Sequence[Block], orders: Sequence[Ints]) -> list[Floats]:
        return [cholesky.conditionals(*b, order) for b, order in zip(blocks, orders, strict=True)]

    def last_entropies(self, block: Block) -> Floats:
        return cholesky.last_entropies(*block)

    def factorise(self, matrix: Any, rows: Ints) -> tuple[Floats, Floats]:
        factor = np.empty((len(rows), len(rows)))
        cholesky.factorise(matrix, rows, factor, False)
        return factor, factor.diagonal()

    def square(self, factor: Any, low: int, high: int) -> Floats:
        return cholesky.square(factor, low, high)

    def schur(self, matrix: Any, rows: Ints, given: Ints) -> Floats:
        schur = cholesky.submatrix(matrix, rows, rows)
        cholesky.add_gram(-1.0, self._regress(matrix, rows, given)[1], schur)
        return schur

    def couplings(self, block: Block) -> Floats:
        return cholesky.couplings(*block)

    def compressed(self, block: Block) -> tuple[Block, Floats] | None:
        """Replace a unit that faces r other variables by its r canonical variates."""
        matrix, rows, bounds = block
        if len(rows) < 16 + len(bounds):
            return None
        sizes = np.diff(bounds)
        unit = int(sizes.argmax())
        r = len(rows) - sizes[unit]
        if sizes[unit] < 1.5 * r + 16:
            return None
        low, high = bounds[unit : unit + 2]
        others = np.concatenate((rows[:low], rows[high:]))
        diagonal, explained = self._regress(matrix, others, rows[low:high])
        small = np.eye(2 * r)
        small[:r, :r] = cholesky.submatrix(matrix, others, others)
        small[r:, :r] = qr(explained.T, mode="r", check_finite=False)[0][:r]
        small[:r, r:] = small[r:, :r].T
        rows = np.concatenate((np.arange(low), np.arange(r, 2 * r), np.arange(low, r)))
        bounds, falls = bounds.copy(), np.zeros(len(sizes))
        bounds[unit + 1 :] -= sizes[unit] - r
        falls[unit] = np.log2(diagonal).sum()  # The variates have unit variance.
        return Block(small, rows, bounds), falls

    def _regress(self, matrix: Floats, rows: Ints, on: Ints) -> tuple[Floats, Floats]:
        """The diagonal of the factor of `on`, and the covariance of `rows` with `on` whitened."""
        factor, diagonal = self.factorise(matrix, on)
        explained = cholesky.submatrix(matrix, rows, on)
        lapack.trsm(factor, explained)
        return diagonal, explained


CPU_ALGEBRA = CpuAlgebra()
