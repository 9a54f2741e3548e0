"""The exact method: what has to happen around the solver."""

import math

import numpy as np

from .. import memory
from ..arrays import Ints, groups_of
from ..backends import Oracle
from ..progress import Progress
from ..solver.psp import principal_sequence
from ..solver.units import Merge
from ..sources.base import Source


def require_memory(source: Source, count: int) -> None:
    """Refuse an exact run on `count` variables that could not fit."""
    memory.require(
        source._exact_bytes(count),
        f"The exact method on {count:,} variables",
        "Use the local method (--method local), or keep fewer variables.",
    )


def exact_merges(
    source: Source, oracle: Oracle, variables: Ints, progress: Progress | None = None
) -> list[Merge]:
    """The merges among some variables, given as positions in `variables`."""
    copies = groups_of(source._originals()[variables])
    merges = [Merge(group.tolist(), math.inf, 0.0) for group in copies if len(group) > 1]
    # A set of copies is as informative as any one of them, which stands in for it.
    distinct = np.sort([group[0] for group in copies])
    if len(distinct) > 1:
        for merge in principal_sequence(source._minor(oracle, variables[distinct]), progress):
            merges.append(merge._replace(variables=distinct[merge.variables].tolist()))
    return merges
