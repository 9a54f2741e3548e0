"""Shuffles of a table that keep all that makes chance go further, and nothing else."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..data.covariates import means_of, residuals
from ..data.samples import first_copies
from ..data.table import Table, measured

# Samples within this ratio of depth are alike enough to be swapped.
_LIKE_DEPTH, _FEWEST_ALIKE = 1.4, 6


def shuffles_of(table: Table, order: Ints, seed: int) -> Iterator[Floats]:
    """Of the variables in this order, without end.

    Gaps stay where they are, copies of a sample stay copies, and the coarse values of shallow
    samples stay among those.
    """
    distinct, places = np.unique(first_copies(measured(table)), return_inverse=True)
    rng, values = np.random.default_rng(seed), table.values[np.ix_(distinct, order)]
    gaps = np.isnan(measured(table))[np.ix_(distinct, order)]
    strata = [] if table.depths is None else strata_of(table.depths[distinct])
    for stratum in strata:  # Or a module that goes with depth would outlive the shuffle.
        values[stratum] -= means_of(values[stratum])
    while True:
        shuffled = np.empty(values.shape)
        for samples in strata or [np.arange(len(values))]:
            shuffled[samples] = _shuffled(values[samples], gaps[samples], rng)
        if len(distinct) < len(places):
            shuffled = shuffled[places]
        # Residuals have fewer degrees of freedom, and so must these.
        yield shuffled if table.design is None else residuals(shuffled, table.design)


def strata_of(depths: Floats) -> list[Ints]:
    """From the shallowest up; none if all the samples are alike."""
    order, strata, start = np.argsort(depths, kind="stable"), [], 0
    while start < len(order):
        alike = int(np.searchsorted(depths[order], _LIKE_DEPTH * depths[order[start]]))
        stop = max(alike, start + _FEWEST_ALIKE)
        stop = stop if stop + _FEWEST_ALIKE <= len(order) else len(order)
        strata.append(order[start:stop])
        start = stop
    return strata if len(strata) > 1 else []


def _shuffled(values: Floats, gaps: Bools, rng: np.random.Generator) -> Floats:
    if not gaps.any():
        return rng.permuted(values, axis=0)
    picks = rng.permuted(np.indices(values.shape, np.int32)[0], axis=0)
    moved = np.take_along_axis(gaps, picks, axis=0)
    strays, fillers = (moved & ~gaps).T, (gaps & ~moved).T
    picks.T[strays], picks.T[fillers] = picks.T[fillers], picks.T[strays]
    return np.take_along_axis(values, picks, axis=0)
