"""Running a command: plain messages instead of tracebacks, and a prompt answer to Ctrl-C."""

import atexit
import gc
import os
import signal
import sys
import threading
from concurrent.futures import Future, wait
from contextlib import nullcontext
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import click

from ..utils.errors import CertificationError, InputError
from ..utils.folders import reserved
from ..utils.option_names import flags


def execute(command: str, *arguments: object, into: Path | None = None) -> None:
    """Do one of the `commands`, write what it has made `into` a folder, and print its summary."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with reserved(into) if into else nullcontext():
            output, summary = _interruptibly(command, arguments)
            if output:
                # Renaming the files into place takes no time, and should not stop half way.
                before = signal.signal(signal.SIGINT, signal.SIG_IGN)
                try:
                    summary += f"\n\nWrote {', '.join(output.write())} to {output.folder}"
                finally:
                    signal.signal(signal.SIGINT, before)
                if output.files.get("report.html"):
                    headline, _, rest = summary.partition("\n")
                    summary = f"{headline}\nReport: {output.folder / 'report.html'}\n{rest}"
    except KeyboardInterrupt:
        click.echo("\nInterrupted. Nothing was written.", err=True)
        if psutil := sys.modules.get("psutil"):
            for worker in psutil.Process().children(recursive=True):
                worker.terminate()
        os._exit(130)  # An orderly exit would wait for the running kernels.
    except InputError as error:
        _fail(str(error), 2)
    except CertificationError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("Out of memory. Use --method local, or keep fewer variables with --top.", 2)
    except Exception:
        if os.environ.get("INFOCLUST_DEBUG"):
            raise
        _fail("The run failed on a bug. Set INFOCLUST_DEBUG=1 for a traceback to report.", 1)
    click.echo(summary)


def _interruptibly(command: str, arguments: tuple[object, ...]) -> Any:
    """Work in a thread: a factorisation or a compilation would not notice Ctrl-C for seconds."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            with flags():
                future.set_result(getattr(_commands(), command)(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


@cache
def _commands() -> ModuleType:
    """Imports leave no garbage, and searching them for it would take a fifth of a short run."""
    atexit.register(gc.freeze)
    gc.disable()
    try:
        import_module("..utils.threads", __package__).keep_blas_to_quota()
        return import_module(".commands", __package__)
    finally:
        gc.freeze()
        gc.enable()


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
