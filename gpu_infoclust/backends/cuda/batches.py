"""Cutting batches to fit the free memory of the device, and its time for one launch."""

from collections.abc import Iterator

import numpy as np

from ...utils.arrays import Floats, Ints
from .device import Device

# Asking the driver takes longer than a small launch, and this much can be taken for granted.
_SURE_BYTES = 2**24
# More gains nothing, and a long launch keeps Ctrl-C waiting.
_MAX_BYTES = 2**30
# Operations. A display's watchdog ends a launch after 2 s, and a GTX 1060 does this in about 0.3 s
# in double precision.
MAX_WORK = 2e10


def fitting(device: Device, needs: Floats | Ints, work: Floats | float = 0.0) -> Iterator[slice]:
    """Runs of items whose bytes and operations fit together. One that is too large goes alone."""
    if len(needs) and needs.sum() <= _SURE_BYTES and np.mean(work) * len(needs) <= MAX_WORK:
        yield slice(0, len(needs))
        return
    # One run's buffers may live until the next has its own.
    room = min(device.free_bytes() // 3, _MAX_BYTES)
    needs = np.maximum(needs, work * (room / MAX_WORK))
    ends, start = np.add.accumulate(needs), 0
    while start < len(ends):
        stop = int(np.searchsorted(ends, ends[start] - needs[start] + room, side="right"))
        yield slice(start, stop := max(stop, start + 1))
        start = stop


def lists_in(bounds: Ints, part: slice) -> tuple[slice, Ints]:
    """Where a run of lists lies in their flat array, and the run's own bounds."""
    own = bounds[part.start : part.stop + 1]
    return slice(own[0], own[-1]), own - own[0]
