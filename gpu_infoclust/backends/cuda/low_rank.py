"""Chains in sample space on the device. low_rank_chains.cu explains how they run in parallel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solver.minor import Minor
from ...utils.arrays import Floats, Ints, bounds_of, flatten, list_sums, take_lists
from ...utils.threads import slices
from ..algebra import Algebra, Submatrix
from ..cpu import low_rank as on_host
from ..cpu.algebra import cpu_algebra
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles
from ..low_rank import VARIABLES_A_SAMPLE, SampleSpaceAlgebra, diagonal_and_loadings
from . import algebra, batches, blocked
from .batches import fitting, lists_in
from .device import BLOCK, WARP, Device, DeviceArray, address, blocks_for

# One block has a single multiprocessor, so it gets this small a share of a launch's operations.
_BLOCK_SHARE = 1 / 100


class ScaledLowRank(NamedTuple):
    """``I + sign * loadings @ loadings.T``, with rows and columns times the root of `own`.

    In this form `own` only shifts each entropy, so it stays on the host.
    """

    own: Floats
    loadings: DeviceArray
    sign: int = 1


class CudaLowRankAlgebra(SampleSpaceAlgebra):
    """Minors with few rows for their rank become dense matrices."""

    lockstep = True

    def __init__(self, device: Device) -> None:
        self._device, self._dense = device, algebra.CudaAlgebra(device)

    def chains(self, block: Submatrix) -> Floats:
        matrix, rows, bounds = block
        terms = _chains(self._device, [matrix], np.zeros(len(bounds) - 1, np.int64), rows, bounds)
        terms += 0.5 * np.log2(matrix.own[rows])
        return terms

    def conditionals(self, blocks: Sequence[Submatrix], orders: Sequence[Ints]) -> list[Floats]:
        taken = [take_lists(b.rows, b.bounds, o) for b, o in zip(blocks, orders, strict=True)]
        rows, bounds = flatten([own for own, _ in taken])
        matrices = [block.matrix for block in blocks]
        terms = _chains(self._device, matrices, np.arange(len(blocks)), rows, bounds)
        return [
            list_sums(terms[at : at + len(own)] + 0.5 * np.log2(matrix.own[own]), limits)
            for at, matrix, (own, limits) in zip(bounds, matrices, taken, strict=False)
        ]

    def last_entropies(self, block: Submatrix) -> Floats:
        matrix, rows, bounds = block
        inverse = Submatrix(self.inverse(matrix, rows)[0], np.arange(len(rows)), bounds)
        return -list_sums(self.chains(inverse), bounds)

    def inverse(self, matrix: ScaledLowRank, rows: Ints) -> tuple[ScaledLowRank, float]:
        own, loadings, _ = self.schur(matrix, rows, rows)  # Woodbury's identity.
        return ScaledLowRank(1 / own, loadings, -1), float(1 / own.min())

    def schur(self, matrix: ScaledLowRank, rows: Ints, given: Ints) -> ScaledLowRank:
        device, loadings = self._device, self._rows(matrix, rows)
        if len(given):
            rank = loadings.shape[1]
            precision = blocked.gram(device, self._rows(matrix, given).T, device.identity(rank))
            device.launch("mirror", blocks_for(rank**2), BLOCK, precision, rank)
            whitening = device.cholesky(precision)
            blocked.invert_triangle(device, whitening)
            loadings = blocked.product(device, loadings, whitening)
        return ScaledLowRank(matrix.own[rows], loadings)

    def placed(self, block: Submatrix) -> tuple[Algebra, Submatrix]:
        matrix, rows, bounds = block
        if len(rows) > VARIABLES_A_SAMPLE * matrix.loadings.shape[1]:
            return self, block
        own, order = matrix.own[rows], np.arange(len(rows))
        loadings = self._device.download(self._rows(matrix, rows)) * np.sqrt(own)[:, None]
        dense = on_host.dense(on_host.LowRank(own, loadings, matrix.sign), order)
        if len(rows) < algebra.SMALLEST_ON_DEVICE:
            return cpu_algebra(), Submatrix(dense, order, bounds)
        return self._dense, Submatrix(self._device.upload(dense), order, bounds)

    def _rows(self, matrix: ScaledLowRank, rows: Ints) -> DeviceArray:
        return blocked.gather(self._device, matrix.loadings, rows, range(matrix.loadings.shape[1]))


def low_rank_minor(device: Device, profiles: Profiles, variables: Ints) -> Minor | None:
    """The minor of some variables in sample space, if that suits them."""
    if (parts := diagonal_and_loadings(profiles, variables)) is None:
        return None
    own, loadings = parts
    matrix = ScaledLowRank(own, device.upload(loadings / np.sqrt(own)[:, None]))
    return GaussianMinor.from_correlation(CudaLowRankAlgebra(device), matrix, np.arange(len(own)))


def _chains(
    device: Device, matrices: Sequence[ScaledLowRank], which: Ints, rows: Ints, bounds: Ints
) -> Floats:
    """The chains of the unscaled matrices. List i is of ``matrices[which[i]]``."""
    rank, sizes = matrices[0].loadings.shape[1], np.diff(bounds)
    length = max(rank, WARP)
    counts = -(-sizes // length)
    sides = np.where(counts > 1, rank + length, sizes).astype(float)
    places = np.array([(address(each.loadings), each.sign) for each in matrices])[which]
    terms = np.empty(len(rows))
    for part in fitting(device, 8 * counts * (sides + 3) ** 2, counts * sides**3 / 3):
        span, limits = lists_in(bounds, part)
        lists = np.repeat(np.arange(len(limits) - 1), counts[part])
        ordinals = np.arange(len(lists)) - bounds_of(counts[part])[lists]
        segments = np.append(limits[lists] + length * ordinals, limits[-1])
        leads = rank * (ordinals > 0)
        if len(lists):
            terms[span] = _pivots(device, places[part][lists], rows[span], segments, leads, rank)
    return terms


def _pivots(
    device: Device, places: Ints, rows: Ints, bounds: Ints, leads: Ints, rank: int
) -> Floats:
    """Half the log2 of each row's pivot. `places` has each segment's address and sign."""
    sides, count = leads + np.diff(bounds), len(leads)
    offsets, widest = bounds_of(sides**2), int(sides.max())
    total = int(offsets[-1])
    lists = device.upload_lists(places[:, 0], places[:, 1], rows, bounds, leads, offsets)
    squares, terms = device.empty(total, np.float64), device.empty(len(rows), np.float64)
    for part in slices(total, max(int(batches.MAX_WORK) // max(rank, widest), 1)):
        arguments = *lists, count, rank, part.start, part.stop, squares
        device.launch("fill_segments", blocks_for(part.stop - part.start), BLOCK, *arguments)
    layout = lists[3:]
    if leads.any():
        arguments = *layout, count, rank, squares
        device.launch("accumulate_corners", blocks_for(rank**2), BLOCK, *arguments)
    steps = int(batches.MAX_WORK / max(total, widest**2 / _BLOCK_SHARE))
    for part in slices(widest, max(steps, 1)):
        arguments = *layout, part.start, part.stop, squares, terms
        device.launch("eliminate_segments", count, BLOCK if widest > WARP else WARP, *arguments)
    return device.download(terms)
