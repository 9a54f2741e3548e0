"""The exceptions and the warnings that the library raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import cast

from .option_names import named


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message gives the cause and the remedy."""


class BackendError(InputError, RuntimeError):
    """The back end that was asked for cannot run. The message gives the cause and the remedy."""


class CertificationError(RuntimeError):
    """A hierarchy could not be proven exact, by the solver or by `verify`."""


class ReadWarning(UserWarning):
    """A file was read on a guess, or holds something odd."""


class DataWarning(UserWarning):
    """Something in the table, other than the dependence that is sought, drives the result."""


class SampleSizeWarning(UserWarning):
    """The result reflects the lack of samples more than the dependence in the data."""


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote a few names for a message, and count the others."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def counted(count: int, noun: str) -> str:
    """Write '1 sample' or '2,000 samples'."""
    plural = f"{noun[:-1]}ies" if noun.endswith("ity") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def check_choice(argument: str, value: object, choices: Iterable[str]) -> None:
    """Reject a value that is not one of the choices."""
    choices = tuple(choices)
    if not isinstance(value, str) or value not in choices:
        raise _must_be(argument, f"one of {listing(choices, 20)}", value)


def check_count(argument: str, value: object, least: int, alternatives: str = "") -> int:
    """Reject a value that is not a whole number of at least `least`."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or (count := int(cast(float, value))) < least:
        raise _must_be(argument, f"a whole number of at least {least}{alternatives}", value)
    return count


def check_share(argument: str, value: object) -> float:
    """Reject a value that is not a number from 0 to 1."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise _must_be(argument, "a number from 0 to 1", value)
    return float(value)


def check_amount(argument: str, value: object) -> float:
    """Reject a value that is not a finite number of at least 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < float("inf"):
        raise _must_be(argument, "a number of at least 0", value)
    return float(value)


def check_threshold(argument: str, value: object) -> float:
    """Reject a threshold that is not a number."""
    if not isinstance(value, Real) or value != value:
        raise _must_be(argument, "a number of bits", value)
    return float(value)


def _must_be(argument: str, kind: str, value: object) -> InputError:
    return InputError(f"{named(argument)} must be {kind}, not {value!r}.")


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import of an optional library into advice."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {error.name or error}, which is not installed. Install the "
            f'{extra!r} extra: in the project\'s folder, pip install ".[{extra}]".'
        ) from error
