"""The local method: the exact hierarchy of many small sets, to be joined where they overlap.

Overlapping sets obey ``I(A u B) >= min(I(A), I(B))``, so every joined level is a lower bound.
"""

import numpy as np

from ...backends.cpu.hypergraph import HypergraphOracle
from ...backends.interface import Oracle
from ...solver.layering import tolerance_at
from ...sources.entropy_function import EntropyFunction
from ...utils.arrays import Floats, Ints
from ...utils.jit import kernel
from ...utils.progress import Progress
from ...utils.threads import slices
from .exact import exact_merges
from .links import Links

# Up to this size, a table of all subsets' entropies is cheaper than the solver.
MAX_ENUMERATED = 11
_TERMS_A_BATCH = 2**20


def neighbourhood_links(
    function: EntropyFunction, oracle: Oracle, sets: Ints, progress: Progress
) -> Links:
    """The clusters of each row of `sets`, taken alone, in no particular order."""
    sets, size = _distinct(np.sort(sets, axis=1)), sets.shape[1]
    found = []
    if size > MAX_ENUMERATED:
        for done, variables in enumerate(sets, 1):
            links = Links.from_merges(exact_merges(function, oracle, variables))
            found.append(links._replace(pairs=variables[links.pairs]))
            progress(done / len(sets))
        return Links.together(found)

    singles, whole = 1 << np.arange(size), (1 << size) - 1
    for part in slices(len(sets), _TERMS_A_BATCH // (size << size - 1)):
        if isinstance(oracle, HypergraphOracle):
            tables, noise = oracle.overlaps(sets[part]), np.zeros(part.stop - part.start)
        else:
            tables = oracle.subset_entropies(sets[part])
            extremes = np.hstack(
                (tables[:, singles], tables[:, [whole]] - tables[:, whole - singles])
            )
            noise = function.rounding(sets[part], extremes)
        pairs, levels = _agglomerate(tables, size, isinstance(oracle, HypergraphOracle))
        variables = np.take_along_axis(sets[part, :, None], pairs, axis=1).reshape(-1, 2)
        found.append(Links(variables, levels.ravel(), tolerance_at(levels, noise[:, None]).ravel()))
        progress(part.stop / len(sets))
    return Links.together(found)


def _distinct(rows: Ints) -> Ints:
    """`np.unique` along rows, which compares them field by field and takes five times as long."""
    rows = rows[np.lexsort(rows.T[::-1])]
    kept: Ints = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]
    return kept


def _agglomerate(tables: Floats, size: int, overlaps: bool) -> tuple[Ints, Floats]:
    """Each set's hierarchy, as ``size - 1`` pairs of positions that join, and their levels.

    The units with the highest total correlation over their number less one are a cluster of the
    highest MMI (up to ties), so contracting them over and over gives every cluster. The tables hold
    entropies or a network's `overlaps`, whose sums keep a small weight beside a large one.
    """
    pairs = np.empty((len(tables), size - 1, 2), np.int64)
    levels = np.empty((len(tables), size - 1))
    # A kernel that allocates nothing compiles in half the time.
    sums, (edges, union, number, masks, firsts) = np.zeros(1 << size), np.zeros((5, 1 << size), int)
    _merge_best(tables, size, overlaps, pairs, levels, sums, edges, union, number, masks, firsts)
    return pairs, levels


@kernel
def _merge_best(
    tables: Floats, size: int, overlaps: bool, pairs: Ints, levels: Floats, correlation: Floats,
    edges: Ints, union: Ints, number: Ints, masks: Ints, firsts: Ints,
) -> None:  # fmt: skip
    for row in range(len(tables)):
        table, kinds = tables[row], 0
        for mask in range(len(table) if overlaps else 0):
            edges[kinds] = mask
            kinds += table[mask] > 0 and mask & (mask - 1) > 0
        for unit in range(size):
            masks[unit], firsts[unit] = 1 << unit, unit
        units, made = size, 0
        while units > 1:
            best, level = 3, -np.inf
            for unit in range(units):
                for without in range(1 << unit):
                    subset = without | 1 << unit
                    union[subset] = union[without] | masks[unit]
                    load = 0.0
                    if without and not overlaps:
                        load = table[masks[unit]] + table[union[without]] - table[union[subset]]
                    for i in range(kinds):
                        if edges[i] & masks[unit] and edges[i] & union[without]:
                            load += table[edges[i]]
                    correlation[subset] = correlation[without] + load
                    number[subset] = number[without] + 1
                    if without:
                        shared = correlation[subset] / number[without]
                        if shared > level:
                            best, level = subset, shared
            head, kept = -1, 0
            for unit in range(units):
                if best >> unit & 1 and head >= 0:
                    pairs[row, made, 0], pairs[row, made, 1] = firsts[head], firsts[unit]
                    levels[row, made] = level
                    made += 1
                    continue
                masks[kept], firsts[kept] = masks[unit], firsts[unit]
                if best >> unit & 1:
                    head, masks[kept] = kept, union[best]
                kept += 1
            units = kept
