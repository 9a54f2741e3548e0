"""A table that goes to a device once, however many permutations or replicates are made of it."""

from ..utils.arrays import AnyArray, Floats
from .interface import Backend
from .resident import DeviceRows, DeviceTable


class DeviceCache:
    """In another process it starts afresh."""

    def __init__(self, values: Floats) -> None:
        self._values, self._copies = values, dict[Backend, DeviceTable | None]()

    def __reduce__(self) -> tuple[object, ...]:
        return DeviceCache, (self._values,)

    def profiles(
        self, backend: Backend, picks: AnyArray, design: Floats | None = None
    ) -> DeviceRows | None:
        """`Resident.profiles`; None on the CPU."""
        if backend not in self._copies:
            self._copies = {backend: backend.resident(self._values)}
        copy = self._copies[backend]
        return copy.profiles(picks, design) if copy else None
