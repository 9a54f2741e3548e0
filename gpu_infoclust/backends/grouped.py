"""An oracle whose variables are groups of another oracle's, on whichever back end that is."""

import numpy as np

from ..solver.minor import Minor
from ..utils.arrays import Floats, Ints, list_sums, take_lists
from .cpu.oracle import CpuOracle
from .interface import Oracle


class GroupedOracle(CpuOracle):
    """Variable i is ``columns[bounds[i]:bounds[i + 1]]`` of the inner oracle."""

    threaded = False  # The inner oracle spreads its own batches.

    def __init__(self, inner: Oracle, columns: Ints, bounds: Ints) -> None:
        self.inner, self._groups = inner, (columns, bounds)

    def expand(self, variables: Ints) -> tuple[Ints, Ints]:
        """The columns of these variables, as (flat, bounds)."""
        return take_lists(*self._groups, variables)

    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        columns, limits = self.expand(variables)
        return list_sums(self.inner.chains(columns, limits[bounds]), limits)

    def minor(self, variables: Ints) -> Minor:
        columns, limits = self.expand(variables)
        return self.inner.minor(columns).regroup(np.arange(len(columns)), limits)

    def scores(self, rows: Ints, columns: slice) -> Floats:
        return self.pairs_by_chains(rows, np.arange(columns.start, columns.stop))
