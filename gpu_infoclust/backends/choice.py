"""Which back end runs, and why."""

import re
from functools import cache

from ..base.errors import BackendError, InputError
from ..base.spelling import named
from .cpu import CpuBackend
from .interface import Backend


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
