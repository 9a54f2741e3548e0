"""The limits that Docker, Slurm and systemd set on Linux. Those of every enclosing group count.

joblib and psutil read only the outermost group, or none.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MEMBERSHIP, ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For versions 2 and 1: the files of the limit and the usage, and the prefix in memory.stat.
_MEMORY = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def free_memory() -> float:
    """Bytes left under the tightest limit. Cached files count as free, as they give way."""
    room = [math.inf]
    for group in _groups("memory"):
        for limit, usage, prefix in _MEMORY:
            with suppress(OSError, ValueError):  # No such file, or "max".
                room.append(int((group / limit).read_text()))
                words = (group / "memory.stat").read_text().split()
                stat = dict(zip(words[::2], map(int, words[1::2]), strict=True))
                cached = sum(stat.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                room[-1] -= int((group / usage).read_text()) - cached
    return min(room)


def cpu_quota() -> float:
    """How many cores' worth of time the tightest limit allows."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        for names in ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                quotas += [quota / period] * (quota > 0)
    return min(quotas)


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and those above it. In a container, only the last may be visible."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(place.lstrip("/"))
            yield from (ROOT / controllers / each for each in (own, *own.parents))
