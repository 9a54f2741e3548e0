"""Gaussian units that barely interact, as a sum over their pairs and triples.

With each unit whitened the covariance is I + E, and total correlation is the series
``tr(E^2) / 4 - tr(E^3) / 6 + ...`` nats. Where the rest of it is provably under the rounding error
of a factorisation, a chain on k units costs k^3 however many variables they hold.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ...solver.minor import Chain, Minor
from ...utils.arrays import EPS, Floats, Ints, list_sums, take_lists
from ...utils.jit import reduction
from ...utils.threads import in_parallel, slices, symmetric_blas
from ..algebra import Submatrix


class Series(NamedTuple):
    """A unit's load is its own term, those of its pairs with earlier units, and of such triples."""

    own: Floats
    pairs: Floats
    triples: NDArray[np.float32]
    noise: Floats


def series_of(block: Submatrix, entropies: Floats) -> Series | None:
    """For units whose entropies, given nothing, are these. None unless it is precise enough."""
    matrix, rows, bounds = block
    coupling, own = np.empty((len(rows), len(rows))), entropies.copy()
    spans = [slice(*span) for span in pairwise(bounds.tolist())]
    with symmetric_blas(int(np.diff(bounds).max())):
        factors = [
            linalg.cholesky(matrix[np.ix_(rows[span], rows[span])], lower=True) for span in spans
        ]
    own -= [np.log2(factor.diagonal()).sum() for factor in factors]
    whiteners = [linalg.lapack.dtrtri(factor, lower=True)[0] for factor in factors]

    def whiten_rows(unit: int) -> None:
        coupling[spans[unit]] = whiteners[unit] @ matrix[rows[spans[unit]]].take(rows, axis=1)

    def whiten_columns(unit: int) -> None:
        span = spans[unit]
        coupling[:, span] = coupling[:, span] @ whiteners[unit].T
        coupling[span, span] = 0.0

    for step in (whiten_rows, whiten_columns):
        in_parallel(step, range(len(spans)), blas=True)
    starts = bounds[:-1]
    pairs = np.add.reduceat(
        [np.einsum("ij,ij->j", coupling[s], coupling[s]) for s in spans], starts, axis=1
    ) / math.log(4)
    rounding = 16 * EPS * np.array([(factor.diagonal() ** -2.0).sum() for factor in factors])
    if (rest := _rest(coupling, pairs, bounds, rounding.sum())) is None:
        return None
    triples = np.zeros((len(spans),) * 3, np.float32)

    def add_triples(middle: int) -> None:
        span = spans[middle]
        later = coupling[span, span.stop :]
        sums = np.empty((middle, len(rows) - span.stop))
        for first, earlier in enumerate(spans[:middle]):
            through = coupling[earlier, span].T @ coupling[earlier, span.stop :]
            np.einsum("ij,ij->j", through, later, out=sums[first])
        terms = np.add.reduceat(sums, starts[middle + 1 :] - span.stop, axis=1) / -math.log(2)
        a, c = slice(middle), slice(middle + 1, None)
        triples[middle, a, c] = triples[a, middle, c] = triples[a, c, middle] = terms
        triples[middle, c, a] = triples[c, middle, a] = triples[c, a, middle] = terms.T

    in_parallel(add_triples, range(1, len(spans) - 1), blas=True)
    return Series(own, pairs, triples, np.maximum(rounding, rest))


def _rest(coupling: Floats, pairs: Floats, bounds: Ints, most: float) -> Floats | None:
    """A bound on the further terms of each unit's load, unless they may add up to over `most`.

    Those of order j are at most half the unit's part of ``tr(|E|^j)``, which falls by E's norm.
    """
    strips = slices(len(coupling), 256)
    norm = max(np.abs(coupling[strip]).sum(axis=1).max() for strip in strips)
    if not norm < 0.01:
        return None
    rest: Floats = norm**2 * pairs.sum(axis=1) / (1 - norm)
    if most < rest.sum() < 1000 * most:  # The fourth order itself costs a product, and is far less.
        scaled = np.empty(coupling.shape, np.float32)
        for strip in strips:
            scaled[strip] = np.abs(coupling[strip]) / norm + 1e-12  # Products must not underflow.
        fourth = np.zeros(len(scaled))
        for strip in slices(len(scaled), 1024):  # The square is symmetric, so half of it will do.
            squares = (scaled[strip] @ scaled[: strip.stop].T) ** 2
            fourth[strip] += squares.sum(axis=1, dtype=float)
            fourth[: strip.start] += squares[:, : strip.start].sum(axis=0, dtype=float)
        rest = 1.01 * norm**4 * list_sums(fourth, bounds) / (math.log(4) * (1 - norm))
    return rest if rest.sum() <= most else None


class SeriesMinor(Minor):
    """Unit i is ``parts[bounds[i]:bounds[i + 1]]`` of a series' units, given others of them."""

    def __init__(
        self, series: Series, alone: Series, given: Ints, parts: Ints, bounds: Ints, within: Floats
    ) -> None:
        """`alone` is the series given nothing, and `within` what it has within each unit."""
        self._series, self._alone, self._given = series, alone, given
        self._parts, self._bounds, self._within = parts, bounds, within
        self.size, self.work = len(within), len(series.own) * float(len(given) + len(parts)) ** 2

    @classmethod
    def whole(cls, series: Series, alone: Series) -> "SeriesMinor":
        """On all the units of the series."""
        every = np.arange(len(series.own) + 1)
        return cls(series, alone, every[:0], every[:-1], every, np.zeros(len(series.own)))

    def loads(self, order: Ints) -> Floats:
        parts, bounds = take_lists(self._parts, self._bounds, order)
        loads = _loads(*self._series[:3], np.concatenate((self._given, parts)), len(self._given))
        return list_sums(loads, bounds) - self._within[order]

    def chain(self, order: Ints) -> Chain:
        noise = list_sums(self._series.noise[self._parts], self._bounds)[order]
        return Chain(self.loads(order), noise, lambda a, b: self.condition(order[:a], order[a:b]))

    def shared(self) -> Floats:
        everything = np.concatenate((self._given, self._parts))
        shared = np.empty(self.size)
        for unit, (start, stop) in enumerate(pairwise(self._bounds + len(self._given))):
            last = np.concatenate((everything[:start], everything[stop:], everything[start:stop]))
            shared[unit] = _loads(*self._series[:3], last, len(last) - (stop - start)).sum()
        return shared - self._within

    def regroup(self, units: Ints, bounds: Ints) -> Minor:
        parts, limits = take_lists(self._parts, self._bounds, units)
        within = self._within[units[bounds[:-1]]]
        for unit in np.flatnonzero(np.diff(bounds) > 1):
            members = parts[limits[bounds[unit]] : limits[bounds[unit + 1]]]
            within[unit] = _loads(*self._alone[:3], members, 0).sum()
        return SeriesMinor(self._series, self._alone, self._given, parts, limits[bounds], within)

    def condition(self, given: Ints, kept: Ints) -> Minor:
        known = np.concatenate((self._given, take_lists(self._parts, self._bounds, given)[0]))
        parts, bounds = take_lists(self._parts, self._bounds, kept)
        return SeriesMinor(self._series, self._alone, known, parts, bounds, self._within[kept])


@reduction
def _loads(
    own: Floats, pairs: Floats, triples: NDArray[np.float32], order: Ints, first: int
) -> Floats:
    """Those of the units from position `first` on."""
    loads, earlier = np.empty(len(order) - first), np.zeros(len(own), np.float32)
    for at in range(first, len(order)):
        unit, load = order[at], own[order[at]]
        for other in order[:at]:
            earlier[other] = 1
        for other in order[:at]:
            terms, total = triples[unit, other], 0.0
            for third in range(other):
                total += terms[third] * earlier[third]
            load += pairs[unit, other] + total
        loads[at - first] = load
    return loads
