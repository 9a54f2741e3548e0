"""Options in messages, spelled as the user would type them: as arguments, or as flags."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The flag for a list is in the singular, as it is repeated.
_LISTS = "ignore_columns keep_columns ignore_rows keep_rows drop_samples use_covariates use_traits"
_FLAGS = {"n_jobs": "jobs", "na_values": "na"} | {name: name[:-1] for name in _LISTS.split()}
_as_flags = ContextVar("as_flags", default=False)


@contextmanager
def flags(used: bool = True) -> Iterator[None]:
    """Word this thread's messages for the command line."""
    token = _as_flags.set(used)
    try:
        yield
    finally:
        _as_flags.reset(token)


def uses_flags() -> bool:
    """Whether messages are for the command line."""
    return _as_flags.get()


def either(in_python: str, on_command_line: str) -> str:
    """For advice that differs by more than its spelling."""
    return on_command_line if uses_flags() else in_python


def named(argument: str) -> str:
    """``min_size``, or ``--min-size``."""
    return either(argument, "--" + _FLAGS.get(argument, argument).replace("_", "-"))


def option(argument: str, value: str | float | None = None) -> str:
    """``method="local"``, or ``--method local``. The value may be left for the user to fill in."""
    if isinstance(value, bool):
        return either(f"{argument}={value}", named(argument if value else f"no_{argument}"))
    if value is None:
        return either(f"{argument}=", named(argument))
    return either(f"{argument}={json.dumps(value)}", f"{named(argument)} {shlex.quote(str(value))}")
