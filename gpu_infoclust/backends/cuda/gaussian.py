"""Gaussian oracles on the GPU."""

import math
import os

import numpy as np

from ...solver.minor import Minor
from ...utils.arrays import Floats, Ints, bounds_of, take_lists
from ...utils.progress import Progress, unreported
from ..algebra import Submatrix
from ..cost_model import MAX_SCREENED
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles, pair_information, repeated_bounds, screening_margin
from . import algebra, blocked
from .batches import fitting, lists_in
from .device import BLOCK, WARP, Device, DeviceArray, address, blocks_for
from .low_rank import low_rank_minor
from .oracle import CudaOracle
from .resident import CudaRows

# For larger sets a matrix product beats a warp for each entry.
_LARGEST_SET = 64
# With this many more candidates than partners, few lists end in a near tie.
_SPARE, _MAX_LISTED = 8, 256


class MatrixOracle(CudaOracle):
    """A correlation matrix, uploaded once."""

    def __init__(self, device: Device, correlation: Floats) -> None:
        self.device, self._algebra = device, algebra.CudaAlgebra(device)
        self._matrix = device.upload(correlation)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        return self._algebra.chains(Submatrix(self._matrix, variables, bounds))

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.from_correlation(self._algebra, self._matrix, variables)

    def scores(self, rows: Ints) -> DeviceArray:
        return blocked.gather(self.device, self._matrix, rows, range(self._matrix.shape[1]))

    def bits_of(self, scores: Floats) -> Floats:
        return pair_information(scores)


class ProfileOracle(CudaOracle):
    """Profiles, uploaded once. Correlations are computed on the device as they are needed."""

    def __init__(self, device: Device, profiles: Profiles) -> None:
        self.device, self._algebra, self._profiles = device, algebra.CudaAlgebra(device), profiles
        rows, self._model = profiles.rows, (profiles.power, 1 - profiles.shrinkage)
        here = isinstance(rows, CudaRows) and rows.device_index == device.index
        self._rows = (
            rows.array if isinstance(rows, CudaRows) and here else device.upload(np.asarray(rows))
        )

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        terms, sizes = np.empty(len(variables)), np.diff(bounds)
        for i in np.flatnonzero(sizes > _LARGEST_SET):
            span = slice(bounds[i], bounds[i + 1])
            whole = Submatrix(
                self._matrix(variables[span]), np.arange(sizes[i]), bounds_of([sizes[i]])
            )
            terms[span] = self._algebra.chains(whole)
        small = np.flatnonzero(sizes <= _LARGEST_SET)
        places, bounds = take_lists(np.arange(len(variables)), bounds, small)
        work = sizes[small] ** 2 * float(self._rows.shape[1])
        for part in fitting(self.device, 16 * (sizes[small] + 2) ** 2, work):
            span, limits = lists_in(bounds, part)
            _held, addresses = self._small_matrices(variables[places[span]], limits)
            own = np.diff(limits)
            rows = np.arange(limits[-1]) - np.repeat(limits[:-1], own)
            terms[places[span]] = algebra.chains_at(self.device, addresses, own, rows, limits)
        return terms

    def chains_within(self, sets: Ints, pattern: Ints, bounds: Ints) -> Floats:
        terms, size = np.empty((len(sets), len(pattern))), sets.shape[1]
        work = float(size**2 * self._rows.shape[1])
        for part in fitting(self.device, np.full(len(sets), 16 * size**2), work):
            count = part.stop - part.start
            _held, addresses = self._small_matrices(sets[part].ravel(), size * np.arange(count + 1))
            matrices = np.repeat(addresses, len(bounds) - 1)
            lists = np.tile(pattern, count), repeated_bounds(bounds, count)
            found = algebra.chains_at(self.device, matrices, np.full(len(matrices), size), *lists)
            terms[part] = found.reshape(count, -1)
        return terms

    def row_work(self) -> float:
        return 2.0 * math.prod(self._rows.shape)

    def minor(self, variables: Ints) -> Minor:
        if found := low_rank_minor(self.device, self._profiles, variables):
            return found
        return GaussianMinor.from_correlation(
            self._algebra, self._matrix(variables), np.arange(len(variables))
        )

    def scores(self, rows: Ints) -> DeviceArray:
        return self.device.product(self._chosen(rows), self._rows)

    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        """Screened in single precision, which most GPUs do 32 or 64 times as fast."""
        device, (n, samples), listed = self.device, self._rows.shape, count + _SPARE
        # That setting has CuPy multiply with ten bits, for which the margin does not hold.
        coarse = os.environ.get("CUPY_TF32", "0") not in ("", "0")
        if samples > MAX_SCREENED or listed > min(_MAX_LISTED, n // 2) or coarse:
            return super().best_scores(queries, count, groups, ranks, progress)
        margin = screening_margin(samples)
        placed, *tables = device.upload_lists(queries, groups, ranks)
        every = self._floats(device.range(0, n))
        found = np.empty((len(queries), 2 * count), np.int64)
        needs = np.full(len(queries), 8 * (n + samples + 4 * listed))
        for part in fitting(device, needs, self.row_work() / 16):  # In single precision.
            own, height = placed[part], part.stop - part.start
            screened = self.best_in(device.product(self._floats(own), every), own, tables, listed)
            best = device.empty((height, 2 * count), np.int64)
            arguments = self._rows, samples, own, tables[1], screened, listed, margin, count, best
            device.launch("rescore_partners", height, 2 * WARP, *arguments, shared=8 * listed)
            found[part] = device.download(best)
            progress(part.stop / len(queries))
        best, scores = found[:, :count], found[:, count:].view(np.float64)
        if len(unsure := np.flatnonzero(best[:, 0] == -2)):
            again = super().best_scores(queries[unsure], count, groups, ranks, unreported)
            best[unsure], scores[unsure] = again
        return best, scores

    def _floats(self, rows: DeviceArray) -> DeviceArray:
        shape = rows.shape[0], self._rows.shape[1]
        target, blocks = self.device.empty(shape, np.float32), blocks_for(shape[0] * shape[1])
        self.device.launch("gather_floats", blocks, BLOCK, self._rows, rows, *shape, target)
        return target

    def bits_of(self, scores: Floats) -> Floats:
        return self._profiles.information(scores)

    def _chosen(self, variables: Ints) -> DeviceArray:
        return blocked.gather(self.device, self._rows, variables, range(self._rows.shape[1]))

    def _matrix(self, variables: Ints) -> DeviceArray:
        matrix, n = blocked.gram(self.device, self._chosen(variables)), len(variables)
        self.device.launch("attenuate", blocks_for(n * n), BLOCK, matrix, n, *self._model)
        return matrix

    def _small_matrices(self, variables: Ints, bounds: Ints) -> tuple[DeviceArray, Ints]:
        """A buffer of the sets' matrices, for the caller to hold on to, and their addresses."""
        device, offsets = self.device, bounds_of(np.diff(bounds) ** 2)
        matrices = device.empty(int(offsets[-1]), np.float64)
        lists = device.upload_lists(variables, bounds, offsets)
        arguments = self._rows, self._rows.shape[1], *self._model, *lists, matrices
        device.launch("set_correlations", len(bounds) - 1, 64, *arguments)
        return matrices, address(matrices) + 8 * offsets[:-1]
