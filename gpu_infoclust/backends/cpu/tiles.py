"""Products on a tile that stays in SIMD registers.

Numba's vectoriser keeps no tile in registers, so these are written in LLVM's portable vectors.
A tile is `HEIGHT` rows of `WIDTH` adjacent numbers. An operand is ``(array, offset, stride)``: a
matrix within a contiguous array of doubles. Nothing checks its bounds.
"""

from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils

from ...utils.jit import instructions

Code: TypeAlias = Any
"""A value, type or builder of llvmlite or Numba, which have no annotations."""


def _shape() -> tuple[int, int, int]:
    """Doubles in a register, registers in a row, and rows: the most that leave operands room."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    if "+avx512f" in features:
        return 8, 3, 8
    return (4, 3, 4) if "+avx" in features else (2, 2, 4)


_LANES, _REGISTERS, HEIGHT = _shape()
WIDTH = _LANES * _REGISTERS
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_INDEX = ir.IntType(64)


class _Operand:
    """Emits the loads and stores of one matrix."""

    def __init__(self, context: Code, builder: Code, kind: Code, value: Code) -> None:
        array, offset, self._stride = cgutils.unpack_tuple(builder, value)
        self._start = builder.gep(
            context.make_array(kind[0])(context, builder, array).data, [offset]
        )
        self._builder = builder

    def _address(self, row: Code, column: int) -> Code:
        start = self._builder.gep(self._start, [self._builder.mul(row, self._stride)])
        return self._builder.gep(start, [_INDEX(column)])

    def _places(self, row: Code) -> list[Code]:
        addresses = (self._address(row, column) for column in range(0, WIDTH, _LANES))
        return [self._builder.bitcast(address, _VECTOR.as_pointer()) for address in addresses]

    def load(self, row: Code) -> list[Code]:
        return [self._builder.load(place, align=8) for place in self._places(row)]

    def store(self, row: Code, vectors: list[Code]) -> None:
        for vector, place in zip(vectors, self._places(row), strict=True):
            self._builder.store(vector, place, align=8)

    def repeated(self, row: Code, column: int) -> Code:
        value = self._builder.load(self._address(row, column))
        first = self._builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return self._builder.shuffle_vector(
            first, first, ir.VectorType(ir.IntType(32), _LANES)(None)
        )


def _less_multiple(builder: Code, row: list[Code], factor: Code, other: list[Code]) -> list[Code]:
    fused = ("contract",)
    return [
        builder.fsub(own, builder.fmul(factor, term, flags=fused), flags=fused)
        for own, term in zip(row, other, strict=True)
    ]


@instructions
def subtract_product(typing: Code, tile: Code, left: Code, right: Code, depth: Code) -> Code:
    """``tile -= left[:depth, :HEIGHT].T @ right[:depth, :WIDTH]``."""

    def emit(context: Code, builder: Code, signature: Code, values: Code) -> None:
        c, a, b = (_Operand(context, builder, signature.args[i], values[i]) for i in range(3))
        # LLVM keeps these cells in registers.
        cells = [
            [cgutils.alloca_once_value(builder, vector) for vector in c.load(_INDEX(i))]
            for i in range(HEIGHT)
        ]
        with cgutils.for_range(builder, values[3]) as loop:
            terms = b.load(loop.index)
            for i, row in enumerate(cells):
                own = [builder.load(cell) for cell in row]
                less = _less_multiple(builder, own, a.repeated(loop.index, i), terms)
                for vector, cell in zip(less, row, strict=True):
                    builder.store(vector, cell)
        for i, row in enumerate(cells):
            c.store(_INDEX(i), [builder.load(cell) for cell in row])

    return types.void(tile, left, right, types.int64), emit


@instructions
def solve(typing: Code, tile: Code, triangle: Code) -> Code:
    """``tile = inverse(L) @ tile``, for a lower triangle given with its diagonal inverted."""

    def emit(context: Code, builder: Code, signature: Code, values: Code) -> None:
        c, lower = (_Operand(context, builder, signature.args[i], values[i]) for i in range(2))
        solved: list[list[Code]] = []
        for i in range(HEIGHT):
            row = c.load(_INDEX(i))
            for j, earlier in enumerate(solved):
                row = _less_multiple(builder, row, lower.repeated(_INDEX(i), j), earlier)
            scale = lower.repeated(_INDEX(i), i)
            solved.append([builder.fmul(vector, scale) for vector in row])
            c.store(_INDEX(i), solved[i])

    return types.void(tile, triangle), emit
