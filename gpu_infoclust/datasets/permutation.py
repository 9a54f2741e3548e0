"""Permutations of a table that preserve whatever widens the null distribution of correlations."""

import numpy as np

from ..backends.device_cache import DeviceCache
from ..backends.interface import Backend
from ..backends.resident import DeviceRows
from ..data.table import Table, unadjusted_values
from ..preprocessing.covariates import column_means, regress_out
from ..preprocessing.quality_control import first_copies
from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.threads import slices
from .thresholds import MIN_STRATUM, STRATUM_RATIO
from .time_series import surrogate_picks


class Permutations:
    """Draws permutations for the variables in a given order, the same on every back end.

    Missing values stay in place, duplicate samples stay duplicates, and counts are only exchanged
    between samples of similar library size. Given the profiles of a time `series`, they preserve
    each variable's autocorrelation instead of the last two.
    """

    def __init__(self, table: Table, order: Ints, seed: int, series: Floats | None = None) -> None:
        exchangeable, self._series, self._shift = series is None, series, False
        firsts = (
            first_copies(unadjusted_values(table)) if exchangeable else range(len(table.samples))
        )
        distinct, self._places = np.unique(firsts, return_inverse=True)
        self._rng, self._design = np.random.default_rng(seed), table.design
        depths = table.depths if exchangeable else None
        self._strata = [] if depths is None else library_size_strata(depths[distinct])
        as_it_is = len(distinct) == len(self._places) and not self._strata
        self._values, self._order = table.values if as_it_is else table.values[distinct], order
        missing = np.isnan(unadjusted_values(table))
        self._missing = missing[distinct] if missing.any() else None
        for stratum in self._strata:  # Or a module that differs between strata would survive.
            self._values[stratum] -= column_means(self._values[stratum])
        self._kept = DeviceCache(self._values)

    def drawn(self) -> AnyArray:
        """The next permutation: for each variable, the sample that goes to each place."""
        (count, variables), missing = self._values.shape, self._missing
        if self._series is not None:
            picks, self._shift = np.empty((variables, count), np.int32), not self._shift
            for part in slices(variables, 2**18 // count):
                own = self._order[part]
                picks[own] = surrogate_picks(self._series[own], self._rng, shift=self._shift)
            _keep_in_place(picks, missing)
        elif not self._strata:
            picks = _permutations(self._order, count, missing, self._rng)
        else:
            picks = np.empty((variables, count), np.int32)
            for own in self._strata:
                some = None if missing is None else missing[own]
                picks[:, own] = own[_permutations(self._order, len(own), some, self._rng)]
        return picks[:, self._places] if count < len(self._places) else picks

    def values(self, picks: AnyArray) -> Floats:
        """Samples x variables. Residuals have fewer degrees of freedom, and so must these."""
        permuted = np.take_along_axis(self._values.T, picks, axis=1).T
        return permuted if self._design is None else regress_out(permuted, self._design)

    def held(self, picks: AnyArray, backend: Backend) -> DeviceRows | None:
        """The profiles of `values`, if the back end can make them from a table that it keeps."""
        if self._design is not None and self._missing is not None:
            return None
        return self._kept.profiles(backend, picks, self._design)


def library_size_strata(depths: Floats) -> list[Ints]:
    """Groups of samples of similar library size, smallest first. Empty if one group has all."""
    order, strata, start = np.argsort(depths, kind="stable"), [], 0
    while start < len(order):
        alike = int(np.searchsorted(depths[order], STRATUM_RATIO * depths[order[start]]))
        stop = max(alike, start + MIN_STRATUM)
        stop = stop if stop + MIN_STRATUM <= len(order) else len(order)
        strata.append(order[start:stop])
        start = stop
    return strata if len(strata) > 1 else []


def _permutations(
    order: Ints, samples: int, missing: Bools | None, rng: np.random.Generator
) -> AnyArray:
    # Sorting random keys, with the samples in their low bits, is several times as fast as swapping.
    picks, low = np.empty((len(order), samples), np.int32), (1 << samples.bit_length()) - 1
    for part in slices(len(order), 2**15 // samples):
        keys = rng.bit_generator.random_raw(picks[part].shape).view(np.int64)
        keys &= ~low
        keys |= np.arange(samples)
        keys.sort(axis=1)
        picks[order[part]] = keys & low
    _keep_in_place(picks, missing)
    return picks


def _keep_in_place(picks: AnyArray, missing: Bools | None) -> None:
    if missing is not None:
        moved = np.take_along_axis(missing.T, picks, axis=1)
        strays, fillers = moved & ~missing.T, missing.T & ~moved
        picks[strays], picks[fillers] = picks[fillers], picks[strays]
