"""The entry points: from data or a source to a hierarchy, an MMI or a partition."""

import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from .arrays import Ints
from .backends.choice import choose_backend
from .errors import InputError, SampleSizeWarning, listing
from .exact import exact_merges, require_memory
from .hierarchy import Hierarchy
from .plan import flat_warning, make_plan
from .progress import progress_bar
from .solver.layering import RELATIVE_TOLERANCE
from .solver.units import Merge
from .sources.base import Source
from .tree import Tree, build_tree
from .tree_file import Record


def cluster(
    data: Any,
    *,
    model: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    progress: bool = False,
    **options: Any,
) -> Hierarchy:
    """Group variables by the multivariate mutual information (MMI) that they share."""
    chosen, backend_reason = choose_backend(backend)
    source, method, reasons = make_plan(data, model, method, options)
    count = len(source.names)
    require_memory(source, count)
    with progress_bar("Merging", count - 1, show=progress) as report:
        merges = exact_merges(source, source._oracle(chosen), np.arange(count), report)
    tree = build_tree(count, merges)

    notices = source._notices + _repeated_names(source.names)
    if warning := flat_warning(source, tree):
        warnings.warn(warning, SampleSizeWarning, stacklevel=2)
        notices += (warning,)
    settings = source._settings | {"method": method, "backend": chosen.name}
    settings["reasons"] = reasons | {"backend": backend_reason}
    return Hierarchy(Record(source.names, tree, True, settings, _tolerance(merges), notices))


def mmi(source: Source, members: Iterable[int] | None = None, *, backend: str = "auto") -> float:
    """The exact multivariate mutual information of some variables (by default all), in bits.

    It is the least, over partitions into k >= 2 blocks, of the blocks' entropies minus the joint
    entropy, over k - 1 (Chan et al. 2016).

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> ic.mmi(ic.Discrete([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]], bins=None))
    0.5
    """
    return float(_exact_tree(source, members, backend)[0].levels[-1])


def fundamental_partition(
    source: Source, members: Iterable[int] | None = None, *, backend: str = "auto"
) -> list[tuple[int, ...]]:
    """The finest partition that attains the MMI, as blocks of positions in the source.

    Examples
    --------
    >>> import gpu_infoclust as ic
    >>> ic.fundamental_partition(ic.Graph.from_edges([("a", "b", 3), ("b", "c", 1)]))
    [(0, 1), (2,)]
    """
    tree, variables = _exact_tree(source, members, backend)
    return sorted(tuple(variables[tree.members(node)].tolist()) for node in tree.children[-1])


def _exact_tree(source: Source, members: Iterable[int] | None, backend: str) -> tuple[Tree, Ints]:
    if not isinstance(source, Source):
        raise InputError(
            f"Expected a source, not {type(source).__name__}. Wrap a table in Gaussian or Discrete."
        )
    variables = np.sort(source._indices(range(len(source.names)) if members is None else members))
    if len(variables) < 2:
        raise InputError("The MMI is defined for two or more variables. Give at least two.")
    require_memory(source, len(variables))
    merges = exact_merges(source, source._oracle(choose_backend(backend)[0]), variables)
    return build_tree(len(variables), merges), variables


def _tolerance(merges: list[Merge]) -> dict[str, float]:
    rounding = (m.tolerance - RELATIVE_TOLERANCE * abs(m.level) for m in merges)
    return {"relative": RELATIVE_TOLERANCE, "absolute": max([0.0, *rounding])}


def _repeated_names(names: tuple[str, ...]) -> tuple[str, ...]:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return ()
    return (f"Names used more than once; all are kept, told apart by index: {listing(repeated)}.",)
