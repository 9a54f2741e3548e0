"""Union-find. Item i belongs to the set of ``links[i]``, and a set's root links to itself."""

import numpy as np

from .arrays import Bools, Ints
from .jit import kernel


@kernel
def root_of(links: Ints, item: int) -> int:
    """The item that stands for this one's set."""
    while links[item] != item:
        links[item] = links[links[item]]
        item = links[item]
    return item


def join(links: Ints, pairs: Ints) -> Bools:
    """Unite each pair's sets, and link every item to its root. Says which pairs were apart."""
    _join(links, pairs, apart := np.empty(len(pairs), np.bool_))
    return apart


@kernel
def _join(links: Ints, pairs: Ints, apart: Bools) -> None:
    for i in range(len(pairs)):
        first, second = root_of(links, pairs[i, 0]), root_of(links, pairs[i, 1])
        links[first], apart[i] = second, first != second
    for item in range(len(links)):
        links[item] = root_of(links, item)
