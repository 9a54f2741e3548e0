"""Matching gene names from two sources."""

import re
from collections.abc import Callable, Collection, Iterable

# Other identifiers end in a number too, and mean another gene by it.
_VERSIONED = re.compile(r"^(ens[a-z]*[gtp]\d{6,}|[nx][mr]_\d+)\.\d+$")


def matcher(own: Iterable[str], others: Collection[str]) -> tuple[Callable[[str], str], str]:
    """A key under which names are one gene, and in words what it ignores.

    Names must be equal, unless a looser key matches a tenth more of them.
    """
    names = set(own)
    loose = {_loosely(name) for name in names} & {_loosely(name) for name in others}
    if len(loose) > 1.1 * len(names.intersection(others)):
        return _loosely, "Gene names were matched without regard to case or version."
    return str, ""


def _loosely(name: str) -> str:
    return _VERSIONED.sub(r"\1", name.strip().casefold())
