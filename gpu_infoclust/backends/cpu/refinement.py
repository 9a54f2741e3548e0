"""Discrete kernels: entropies by refining a partition of the samples, one column at a time.

No joint key is ever formed, so any number of columns is safe. A sample alone in its cell adds
nothing more, so it is dropped, and a chain ends early once all samples are told apart.
"""

import math
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Codes, Floats, Ints
from ...utils.jit import kernel


class Cells(NamedTuple):
    """The cells of two or more samples: cell i is ``samples[ends[i - 1]:ends[i]]``."""

    samples: Codes
    ends: Codes

    @classmethod
    def whole(cls, count: int) -> "Cells":
        """All samples in one cell: nothing is given."""
        return cls(np.arange(count, dtype=np.int32), np.array([count], np.int32))

    def codes(self, count: int) -> Codes:
        """A column of codes that is this partition."""
        codes = np.full(count, -1, np.int32)
        codes[self.samples] = np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))
        alone = codes < 0
        codes[alone] = len(self.ends) + np.arange(np.count_nonzero(alone))
        return codes


@kernel
def _split(
    column: Codes, weights: Floats, samples: Codes, ends: Codes,
    new_samples: Codes, new_ends: Codes, counts: Codes, masses: Floats, found: Codes,
) -> tuple[float, int]:  # fmt: skip
    """Split every cell by a column. Returns its entropy given the cells, times the total weight.

    `counts` and `masses` are indexed by code, and are zero on entry and on return.
    """
    entropy, cells, filled, start = 0.0, 0, 0, 0
    for stop in ends:
        distinct, total = 0, 0.0
        for sample in samples[start:stop]:
            code = column[sample]
            found[distinct] = code
            distinct += counts[code] == 0
            counts[code] += 1
            masses[code] += weights[sample]
        for code in found[:distinct]:
            total += masses[code]
        for code in found[:distinct]:
            if distinct > 1:
                entropy += masses[code] * math.log2(total / masses[code])
            # From here on, `counts` is where the code's next sample goes, or -1 to drop it.
            size, counts[code], masses[code] = counts[code], -1, 0.0
            if size > 1:
                counts[code] = filled
                filled += size
                new_ends[cells] = filled
                cells += 1
        for sample in samples[start:stop]:
            place = counts[column[sample]]
            if place >= 0:
                new_samples[place] = sample
                counts[column[sample]] = place + 1
        for code in found[:distinct]:
            counts[code] = 0
        start = stop
    return entropy, cells


@kernel
def refine(
    codes: Codes, weights: Floats, columns: Ints, samples: Codes, ends: Codes
) -> tuple[Floats, Codes, Codes]:
    """Each column's entropy given the cells and the columns before it, and the cells after all."""
    count, total = codes.shape[1], 0.0
    for weight in weights:
        total += weight
    entropies = np.zeros(len(columns))
    counts, masses = np.zeros(count, np.int32), np.zeros(count)
    found = np.empty(count + 1, np.int32)
    turns = np.empty((2, 2, len(samples)), np.int32)
    for i in range(len(columns)):
        if not len(ends):
            break
        new_samples, new_ends = turns[i % 2, 0], turns[i % 2, 1]
        entropy, cells = _split(
            codes[columns[i]], weights, samples, ends, new_samples, new_ends, counts, masses, found
        )
        entropies[i] = entropy / total
        samples, ends = new_samples[: new_ends[cells - 1] if cells else 0], new_ends[:cells]
    return entropies, samples, ends


@kernel
def chains(
    codes: Codes, weights: Floats, samples: Codes, ends: Codes, columns: Ints, bounds: Ints
) -> Floats:
    """`refine` for each list of columns, from the same cells."""
    entropies = np.empty(len(columns))
    for i in range(len(bounds) - 1):
        chain = refine(codes, weights, columns[bounds[i] : bounds[i + 1]], samples, ends)[0]
        for j in range(len(chain)):
            entropies[bounds[i] + j] = chain[j]
    return entropies


@kernel
def counted_chains(
    codes: Codes,
    categories: int,
    terms: Ints,
    unit: float,
    given: Codes,
    columns: Ints,
    bounds: Ints,
) -> Floats:
    """`chains` for unweighted columns of few categories, in one pass in memory order a column.

    `terms` and `unit` are those of `fixed_point_terms`, and `given` is a column of codes from 0.
    """
    count, entropies = codes.shape[1], np.zeros(len(columns))
    labels, keys = np.empty(count, np.uint32), np.empty(count + 1, np.uint64)
    sizes = np.zeros(count * categories, np.uint32)
    cell_of = np.empty(count * categories, np.uint32)
    first, known = 0, 0
    for code in given:
        sizes[code] += 1
    for code in range(count):
        first, known, sizes[code] = first + terms[sizes[code]], known + (sizes[code] > 0), 0
    for chain in range(len(bounds) - 1):
        before, cells = first, known
        for sample in range(count):
            labels[sample], cell_of[sample] = given[sample], sample
        for i in range(bounds[chain], bounds[chain + 1]):
            if cells == count:
                break
            column, cells, after = codes[columns[i]], 0, terms[0]
            for sample in range(count):
                key = np.uint64(cell_of[labels[sample]] * categories + column[sample])
                keys[np.uint64(cells)] = labels[sample] = key
                cells += sizes[key] == 0
                sizes[key] += 1
            for cell in range(cells):
                after += terms[sizes[keys[cell]]]
                cell_of[keys[cell]], sizes[keys[cell]] = cell, 0
            entropies[i], before = (before - after) * unit, after
    return entropies
