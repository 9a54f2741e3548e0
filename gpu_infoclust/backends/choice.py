"""Which back end runs, and why."""

import re
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from ..base.errors import BackendError, InputError
from ..base.spelling import named
from .cpu import CpuBackend
from .interface import Backend

Result = TypeVar("Result")


def choose_backend(name: str, *, cpu_only: bool = False) -> tuple[Backend, str]:
    """The back end for a user's request, with the reason. "cuda" never falls back."""
    asked = re.fullmatch(r"auto|cpu|cuda(?::(\d+))?", name) if isinstance(name, str) else None
    if not asked:
        raise InputError(
            f"{named('backend')} must be 'auto', 'cpu', 'cuda' or 'cuda:N', not {name!r}."
        )
    if name == "cpu":
        return CpuBackend(), "asked for"
    if cpu_only:
        return (
            CpuBackend(),
            "networks, finite linear sources and set functions always run on the CPU",
        )
    index = None if asked[1] is None else int(asked[1])
    gpu, about = _probed(index)
    if gpu:
        return gpu, about if name == "auto" else f"asked for; {about}"
    if name != "auto":
        # Probed afresh: the advice that was kept may be worded for the other door.
        raise BackendError(_probed.__wrapped__(index)[1])
    return CpuBackend(), f"no usable GPU. {cause_of(about)}"


class Choice:
    """The back end of a job of several stages. Under "auto", the CPU takes over a failure."""

    def __init__(self, name: str, *, cpu_only: bool = False) -> None:
        self.backend, self.reason = choose_backend(name, cpu_only=cpu_only)
        self._may_change = name == "auto"

    def run(self, stage: Callable[[Backend], Result]) -> Result:
        """A stage that fails on the GPU is begun again. Those before it stay done."""
        try:
            return stage(self.backend)
        except BackendError as error:
            if not self._may_change or self.backend.name == "cpu":
                raise
            self.backend, self.reason = CpuBackend(), f"fell back. {cause_of(error)}"
        return stage(self.backend)


def cause_of(error: object) -> str:
    """A `BackendError` without its details and its remedy."""
    return re.split(r" \(|\. ", str(error))[0]


@cache
def _probed(index: int | None) -> tuple[Backend | None, str]:
    from .cuda import CudaBackend

    try:
        backend = CudaBackend(index)
    except BackendError as error:
        return None, str(error)
    return backend, f"{backend.device.name} passed the probe"
