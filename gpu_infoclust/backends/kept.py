"""A table that goes to a device once, however many shuffles or replicates are made of it."""

from typing import Any

from ..base.arrays import Cells, Floats
from .interface import Backend
from .resident import HeldRows, Resident


class Kept:
    """In another process it starts afresh."""

    def __init__(self, values: Floats) -> None:
        self._values, self._copies = values, dict[Backend, Resident | None]()

    def __reduce__(self) -> Any:
        return Kept, (self._values,)

    def profiles(
        self, backend: Backend, picks: Cells, design: Floats | None = None
    ) -> HeldRows | None:
        """`Resident.profiles`; None on the CPU."""
        if backend not in self._copies:
            self._copies = {backend: backend.resident(self._values)}
        copy = self._copies[backend]
        return copy.profiles(picks, design) if copy else None
