"""What a back end offers: oracles, each of which computes the entropies of one source."""

import math
from abc import ABC, abstractmethod
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..data.device_array import DeviceValues
from ..preprocessing.hidden_factors import spectrum
from ..solver.minor import Minor
from ..utils.arrays import EPS, Codes, Floats, Ints, bounds_of, flatten
from ..utils.progress import Progress
from ..utils.threads import symmetric_blas
from .resident import DeviceRows, DeviceTable
from .single_cell import CellAlgebra


class Profiles(NamedTuple):
    """A correlation matrix that is never held whole.

    Off the diagonal it is ``(1 - shrinkage) * (rows @ rows.T) ** power``.
    """

    rows: Floats | DeviceRows
    """Variables x samples, centred and of unit length; zero for a constant variable."""
    power: int
    shrinkage: float

    def on_host(self, variables: Ints | None = None) -> tuple[Floats, int, float]:
        """The same fields, with these rows or all of them in the host's memory."""
        rows = self.rows if variables is None else self.rows[variables]
        return np.asarray(rows), self.power, self.shrinkage

    def information(self, correlations: Floats) -> Floats:
        """The mutual information of pairs, from their plain correlations."""
        return pair_information((1 - self.shrinkage) * correlations**self.power)


def pair_information(correlations: Floats) -> Floats:
    """The mutual information, in bits, of Gaussian pairs."""
    return np.log1p(-np.minimum(correlations**2, 1 - EPS)) / -math.log(4)


def screening_margin(samples: int) -> float:
    """The most by which a correlation in single precision can be wrong.

    Rounding two rows of unit length, and summing their products in any order, is off by at most
    (samples + 2) half-units (Higham 2002, section 3.1). The rest covers underflow.
    """
    return 1.01 * (samples + 2) * 2.0**-24


def discrete_noise(entropies: Floats, samples: int) -> Floats:
    """The rounding error in the loads of discrete units, from sums over up to `samples` cells."""
    return np.maximum(entropies, 1.0) * (EPS * (16 + math.sqrt(samples)))


def repeated_bounds(bounds: Ints, times: int) -> Ints:
    """The bounds of the same lists, `times` over."""
    return bounds_of(np.tile(np.diff(bounds), times))


class Oracle(ABC):
    """One source's data, made ready on one back end."""

    backend: "Backend"
    """Set by a source that may need another oracle there."""

    @abstractmethod
    def chains(self, variables: Ints, bounds: Ints) -> Floats:
        """For each list of variables, each one's entropy given those before it. Flat."""

    @abstractmethod
    def minor(self, variables: Ints) -> Minor:
        """The source on these variables, given nothing."""

    def list_length(self) -> int:
        """How many partners to keep. Longer lists spare a spanning tree some rescans."""
        return 32

    def partners(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        """Each query's `count` partners of most mutual information, best first, and how much.

        Partners come from groups other than the query's own and -1. Ties go to the lower rank.
        A list that runs out is filled with -1 and -inf.
        """
        best, scores = self.best_scores(queries, count, groups, ranks, progress)
        return best, np.where(best < 0, -np.inf, self.bits_of(np.maximum(scores, 0.0)))

    @abstractmethod
    def best_scores(
        self, queries: Ints, count: int, groups: Ints, ranks: Ints, progress: Progress
    ) -> tuple[Ints, Floats]:
        """`partners`, with scores that `bits_of` turns into bits."""

    def bits_of(self, scores: Floats) -> Floats:
        return scores

    def subset_entropies(self, sets: Ints) -> Floats:
        """For each row of `sets`, the entropy of every subset of it, by its bit mask."""
        pattern, bounds = _covering_chains(sets.shape[1])
        terms = self.chains_within(sets, pattern, bounds)
        entropies = np.zeros((len(sets), 1 << sets.shape[1]))
        for start, stop in pairwise(bounds.tolist()):
            entropies[:, (1 << pattern[start:stop]).cumsum()] = terms[:, start:stop].cumsum(axis=1)
        return entropies

    def chains_within(self, sets: Ints, pattern: Ints, bounds: Ints) -> Floats:
        """The same chains, given as positions, within each row of `sets`: a row of terms each."""
        terms = self.chains(sets[:, pattern].ravel(), repeated_bounds(bounds, len(sets)))
        return terms.reshape(len(sets), len(pattern))

    def pairs_by_chains(self, rows: Ints, columns: Ints) -> Floats:
        """A tile of mutual information, for an oracle that has no faster way to it."""
        alone = self.chains(columns, np.arange(len(columns) + 1))
        pairs = np.stack(np.broadcast_arrays(rows[:, None], columns), axis=-1).ravel()
        given = self.chains(pairs, np.arange(0, len(pairs) + 1, 2))[1::2].reshape(len(rows), -1)
        return np.maximum(np.nan_to_num(alone - given, nan=np.inf), 0.0)

    def best_pairs(self, ranks: Ints, progress: Progress) -> Ints:
        """For each variable, the two others that together tell the most about it. Discrete only."""
        raise TypeError(f"{type(self).__name__} has no search for triples")


class Backend(ABC):
    """Makes oracles for the sources whose entropies take arithmetic."""

    name: Literal["cpu", "cuda"]

    @abstractmethod
    def gaussian(self, correlation: Profiles | Floats) -> Oracle:
        """For profiles, or for a correlation matrix."""

    @abstractmethod
    def discrete(self, codes: Codes, weights: Floats | None) -> Oracle:
        """For codes 0, 1, ... (variables x samples), and the samples' positive weights."""

    def spectrum(self, rows: Floats) -> tuple[Floats, Floats]:
        """The rising eigenvalues of ``rows @ rows.T``, and its eigenvectors as columns."""
        return spectrum(rows)

    def root(self, matrix: Floats) -> Floats | None:
        """The Cholesky factor, from the lower triangle. None unless it is positive definite."""
        with symmetric_blas(len(matrix)):
            factor, failed = lapack.dpotrf(matrix.T)
        return None if failed else np.asarray(factor.T)

    def resident(self, values: Floats | DeviceValues) -> DeviceTable | None:
        """The table in the back end's own memory, if it has any."""
        return None

    @abstractmethod
    def cells(self) -> CellAlgebra:
        """For the passes over one matrix of cells."""


@cache
def _covering_chains(size: int) -> tuple[Ints, Ints]:
    """The fewest orders that have every subset as a prefix: de Bruijn's symmetric chains."""
    chains: list[tuple[list[int], list[int]]] = [([], [])]  # A first set, and what is added to it.
    for new in range(size):
        longer = [(first, [*added, new]) for first, added in chains]
        chains = longer + [([*first, new], added[:-1]) for first, added in chains if added]
    return flatten([np.array(first + added, np.int64) for first, added in chains])
