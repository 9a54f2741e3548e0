"""Refusing at once what would not fit in memory."""

import psutil

from . import cgroups
from .errors import InputError

_TRIVIAL = 2**24


def available() -> int:
    """Bytes that this process can still take, within the limits of its cgroups and its shell."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, cgroups.free_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - used.vms)
    return max(0, int(min(room)))


def require(needed: float, job: str, alternative: str) -> None:
    """Raise unless `needed` bytes are free."""
    if needed > _TRIVIAL and needed > (free := available()):
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"available. {alternative}"
        )
