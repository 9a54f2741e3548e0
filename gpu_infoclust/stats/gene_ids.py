"""Matching gene names from two sources."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from ..data.table import are_labels
from ..utils.arrays import Ints
from ..utils.errors import InputError

# Other identifiers end in a number too, and mean another gene by it.
_VERSIONED = re.compile(r"^(ens[a-z]*[gtp]\d{6,}|[nx][mr]_\d+)\.\d+$")


def matcher(own: Iterable[str], others: Collection[str]) -> tuple[Callable[[str], str], str]:
    """A key under which names are one gene, and in words what it ignores.

    Names must be equal, unless a looser key matches a tenth more of them.
    """
    names = set(own)
    loose = {_loosely(name) for name in names} & {_loosely(name) for name in others}
    if len(loose) > 1.1 * len(names.intersection(others)):
        return _loosely, "Names were matched without regard to case or version."
    return str, ""


def recogniser(names: Iterable[str]) -> Callable[[str], bool]:
    """Whether a text could be one of these names."""
    keys = set(map(_loosely, names))
    return lambda text: _loosely(text) in keys


def match_genes(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[Ints, str]:
    """Where each of the second names is among the first, or -1. Repeats are matched in order."""
    if not (are_labels(first) or are_labels(second)) and len(first) != len(second):
        raise InputError(
            f"Neither table names its genes, and one has {len(first):,} and the other "
            f"{len(second):,}. Give both with names."
        )
    key, ignored = matcher(first, second)
    place = {each: i for i, each in enumerate(_numbered(map(key, first)))}
    return np.array([place.get(each, -1) for each in _numbered(map(key, second))]), ignored


def _numbered(keys: Iterable[str]) -> Iterator[tuple[str, int]]:
    seen = Counter[str]()
    for key in keys:
        seen[key] += 1
        yield key, seen[key]


def _loosely(name: str) -> str:
    return _VERSIONED.sub(r"\1", name.strip().casefold())
