"""Shuffles of a table that keep all that makes chance go further, and nothing else."""

import numpy as np

from ..backends.device_cache import DeviceCache
from ..backends.interface import Backend
from ..backends.resident import DeviceRows
from ..data.table import Table, unadjusted_values
from ..preprocessing.covariates import column_means, regress_out
from ..preprocessing.quality_control import first_copies
from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.threads import slices

# Samples within this ratio of depth are alike enough to be swapped.
_LIKE_DEPTH, _MIN_ALIKE = 1.4, 6


class Permutations:
    """The variables draw in some order. Each shuffle has one seed, whichever back end makes it.

    Gaps stay where they are, copies of a sample stay copies, and the coarse values of shallow
    samples stay among those.
    """

    def __init__(self, table: Table, order: Ints, seed: int) -> None:
        distinct, self._places = np.unique(
            first_copies(unadjusted_values(table)), return_inverse=True
        )
        self._rng, self._design = np.random.default_rng(seed), table.design
        self._strata = [] if table.depths is None else library_size_strata(table.depths[distinct])
        as_it_is = len(distinct) == len(self._places) and not self._strata
        self._values, self._order = table.values if as_it_is else table.values[distinct], order
        gaps = np.isnan(unadjusted_values(table))
        self._gaps = gaps[distinct] if gaps.any() else None
        for stratum in self._strata:  # Or a module that goes with depth would outlive the shuffle.
            self._values[stratum] -= column_means(self._values[stratum])
        self._kept = DeviceCache(self._values)

    def drawn(self) -> AnyArray:
        """The next shuffle: for each variable, the sample that goes to each place."""
        (count, variables), gaps = self._values.shape, self._gaps
        if not self._strata:
            picks = _permutations(self._order, count, gaps, self._rng)
        else:
            picks = np.empty((variables, count), np.int32)
            for own in self._strata:
                some = None if gaps is None else gaps[own]
                picks[:, own] = own[_permutations(self._order, len(own), some, self._rng)]
        return picks[:, self._places] if count < len(self._places) else picks

    def values(self, picks: AnyArray) -> Floats:
        """Samples x variables. Residuals have fewer degrees of freedom, and so must these."""
        shuffled = np.take_along_axis(self._values.T, picks, axis=1).T
        return shuffled if self._design is None else regress_out(shuffled, self._design)

    def held(self, picks: AnyArray, backend: Backend) -> DeviceRows | None:
        """The profiles of `values`, if the back end can make them from a table that it keeps."""
        if self._design is not None and self._gaps is not None:
            return None
        return self._kept.profiles(backend, picks, self._design)


def library_size_strata(depths: Floats) -> list[Ints]:
    """From the shallowest up; none if all the samples are alike."""
    order, strata, start = np.argsort(depths, kind="stable"), [], 0
    while start < len(order):
        alike = int(np.searchsorted(depths[order], _LIKE_DEPTH * depths[order[start]]))
        stop = max(alike, start + _MIN_ALIKE)
        stop = stop if stop + _MIN_ALIKE <= len(order) else len(order)
        strata.append(order[start:stop])
        start = stop
    return strata if len(strata) > 1 else []


def _permutations(
    order: Ints, samples: int, gaps: Bools | None, rng: np.random.Generator
) -> AnyArray:
    # Sorting random keys, with the samples in their low bits, is several times as fast as swapping.
    picks, low = np.empty((len(order), samples), np.int32), (1 << samples.bit_length()) - 1
    for part in slices(len(order), 2**15 // samples):
        keys = rng.bit_generator.random_raw(picks[part].shape).view(np.int64)
        keys &= ~low
        keys |= np.arange(samples)
        keys.sort(axis=1)
        picks[order[part]] = keys & low
    if gaps is not None:
        moved = np.take_along_axis(gaps.T, picks, axis=1)
        strays, fillers = moved & ~gaps.T, gaps.T & ~moved
        picks[strays], picks[fillers] = picks[fillers], picks[strays]
    return picks
