"""Which back end runs, and why."""

from ..errors import check_choice
from . import Backend
from .cpu import CpuBackend


def choose_backend(name: str) -> tuple[Backend, str]:
    """The back end for a user's request, with the reason."""
    check_choice("backend", name, ("auto", "cpu"))
    return CpuBackend(), "asked for" if name == "cpu" else "the only back end available"
