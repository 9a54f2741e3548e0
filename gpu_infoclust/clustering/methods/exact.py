"""The exact method: what has to happen around the solver."""

import math

import numpy as np

from ...backends.interface import Oracle
from ...solver.psp import principal_sequence
from ...solver.units import Merge
from ...sources.entropy_function import EntropyFunction
from ...utils import memory
from ...utils.arrays import Ints, groups_of
from ...utils.option_names import option
from ...utils.progress import Progress


def require_memory(function: EntropyFunction, count: int) -> None:
    """Refuse an exact run on `count` variables that could not fit."""
    memory.require(
        function.exact_bytes(count),
        f"The exact method on {count:,} variables",
        f"Use {option('method', 'local')}, or keep fewer variables.",
    )


def exact_merges(
    function: EntropyFunction, oracle: Oracle, variables: Ints, progress: Progress | None = None
) -> list[Merge]:
    """The merges among some variables, given as positions in `variables`."""
    copies = groups_of(function.originals()[variables])
    merges = [Merge(group.tolist(), math.inf, 0.0) for group in copies if len(group) > 1]
    # A set of copies is as informative as any one of them, which stands in for it.
    distinct = np.sort([group[0] for group in copies])
    if len(distinct) > 1:
        places = distinct.tolist()
        for merge in principal_sequence(function.minor(oracle, variables[distinct]), progress):
            merges.append(Merge([places[each] for each in merge.variables], *merge[1:]))
    return merges
