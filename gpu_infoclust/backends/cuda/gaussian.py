"""Gaussian oracles on the GPU."""

import numpy as np

from ...base.arrays import Floats, Ints, bounds_of, take_lists
from ...solver.minor import Minor
from ..algebra import Block
from ..gaussian_minor import GaussianMinor
from ..interface import Profiles, pair_information, repeated_bounds
from . import algebra
from .batches import fitting, lists_in
from .device import BLOCK, Device, DeviceArray, address, blocks_for
from .oracle import CudaOracle

# For larger sets a matrix product beats a warp for each entry.
_LARGEST_SET = 64


class MatrixOracle(CudaOracle):
    """A correlation matrix, uploaded once."""

    def __init__(self, device: Device, correlation: Floats) -> None:
        self.device, self._algebra = device, algebra.CudaAlgebra(device)
        self._matrix = device.upload(correlation)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        return self._algebra.chains(Block(self._matrix, variables, bounds))

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.from_correlation(self._algebra, self._matrix, variables)

    def scores(self, rows: Ints) -> DeviceArray:
        return self._algebra.gather(self._matrix, rows, np.arange(self._matrix.shape[1]))

    def bits_of(self, scores: Floats) -> Floats:
        return pair_information(scores)


class ProfileOracle(CudaOracle):
    """Profiles, uploaded once. Correlations are computed on the device as they are needed."""

    def __init__(self, device: Device, profiles: Profiles) -> None:
        self.device, self._algebra, self._profiles = device, algebra.CudaAlgebra(device), profiles
        self._rows, self._model = (
            device.upload(profiles.rows),
            (profiles.power, 1 - profiles.shrinkage),
        )

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        terms, sizes = np.empty(len(variables)), np.diff(bounds)
        for i in np.flatnonzero(sizes > _LARGEST_SET):
            span = slice(bounds[i], bounds[i + 1])
            whole = Block(self._matrix(variables[span]), np.arange(sizes[i]), bounds_of([sizes[i]]))
            terms[span] = self._algebra.chains(whole)
        small = np.flatnonzero(sizes <= _LARGEST_SET)
        places, bounds = take_lists(np.arange(len(variables)), bounds, small)
        for part in fitting(self.device, 16 * (sizes[small] + 2) ** 2):
            span, limits = lists_in(bounds, part)
            _held, addresses = self._small_matrices(variables[places[span]], limits)
            own = np.diff(limits)
            rows = np.arange(limits[-1]) - np.repeat(limits[:-1], own)
            terms[places[span]] = self._algebra.block_chains(addresses, own, rows, limits)
        return terms

    def chains_within(self, sets: Ints, pattern: Ints, bounds: Ints) -> Floats:
        terms, size = np.empty((len(sets), len(pattern))), sets.shape[1]
        for part in fitting(self.device, np.full(len(sets), 16 * size**2)):
            count = part.stop - part.start
            _held, addresses = self._small_matrices(sets[part].ravel(), size * np.arange(count + 1))
            matrices = np.repeat(addresses, len(bounds) - 1)
            lists = np.tile(pattern, count), repeated_bounds(bounds, count)
            found = self._algebra.block_chains(matrices, np.full(len(matrices), size), *lists)
            terms[part] = found.reshape(count, -1)
        return terms

    def minor(self, variables: Ints) -> Minor:
        return GaussianMinor.from_correlation(
            self._algebra, self._matrix(variables), np.arange(len(variables))
        )

    def scores(self, rows: Ints) -> DeviceArray:
        return self.device.product(self._chosen(rows), self._rows)

    def bits_of(self, scores: Floats) -> Floats:
        return self._profiles.information(scores)

    def _chosen(self, variables: Ints) -> DeviceArray:
        return self._algebra.gather(self._rows, variables, np.arange(self._rows.shape[1]))

    def _matrix(self, variables: Ints) -> DeviceArray:
        chosen, n = self._chosen(variables), len(variables)
        matrix = self.device.product(chosen, chosen)
        self.device.launch("attenuate", blocks_for(n * n), BLOCK, matrix, n, *self._model)
        return matrix

    def _small_matrices(self, variables: Ints, bounds: Ints) -> tuple[DeviceArray, Ints]:
        """A buffer of the sets' matrices, for the caller to hold on to, and their addresses."""
        device, offsets = self.device, bounds_of(np.diff(bounds) ** 2)
        matrices = device.empty(int(offsets[-1]), np.float64)
        lists = map(device.upload, (variables, bounds, offsets))
        arguments = self._rows, self._rows.shape[1], *self._model, *lists, matrices
        device.launch("set_correlations", len(bounds) - 1, 64, *arguments)
        return matrices, address(matrices) + 8 * offsets[:-1]
