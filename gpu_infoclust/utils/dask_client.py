"""The Dask client in use, and giving up on one that has no workers."""

import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

from .errors import InputError
from .option_names import either

if TYPE_CHECKING:
    from distributed import Client, Future

# Seconds. A worker that is restarted, or that a queue starts late, needs some.
PATIENCE = 30
_POLL = 0.5


class NoWorkersError(InputError):
    """The cluster cannot do any more work."""


def current_client() -> "Client | None":
    """The default one, if there is any. Dask is not imported for this."""
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None


def require_workers(client: "Client") -> None:
    """Wait a while for a worker, unless there is one."""
    deadline = time.monotonic() + PATIENCE
    while not _has_workers(client):
        if time.monotonic() > deadline:
            raise NoWorkersError(
                f"The Dask scheduler has had no workers for {PATIENCE} s. Start some with dask "
                f"worker ADDRESS, or run {either('outside the Client', 'without --scheduler')}."
            )
        time.sleep(_POLL)


def finished(client: "Client", futures: Sequence["Future"]) -> Iterator["Future"]:
    """Each as it ends. Dask would wait for ever once the last worker is lost."""
    from distributed import wait

    pending = set(futures)
    while pending:
        try:
            done, pending = wait(pending, _POLL, "FIRST_COMPLETED")
        except TimeoutError:
            require_workers(client)
        except CancelledError:
            raise NoWorkersError(
                "The Dask scheduler and its workers were lost. Check it."
            ) from None
        else:
            yield from done


def _has_workers(client: "Client") -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False
