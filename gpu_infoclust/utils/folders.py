"""Replacing a folder's files so that two runs never mix, whether one is killed or both run at once.

New files are staged under temporary names. A journal of them is the point of no return: after it,
all the old files go before any new one comes, and the next run finishes that if this one cannot.
"""

import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .atomic import STAGED, check_folder, stage, write_files
from .errors import InputError

LOCK, JOURNAL = ".gpu-infoclust.lock", ".gpu-infoclust.journal"


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, and clear up after a killed one. It leaves no trace."""
    check_folder(folder)
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as stack:
        for path in reversed(made):
            stack.callback(_remove_if_empty, path)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder / LOCK))
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}. Pick another.") from None
        _finish(folder)
        for path in folder.iterdir():
            if re.fullmatch(STAGED, path.name):
                path.unlink()
        yield


def recover(folder: Path) -> None:
    """Before reading a folder, finish the writing of any run that was killed in it."""
    if (folder / JOURNAL).exists():
        with reserved(folder):
            pass


def replace_files(folder: Path, files: Mapping[str, bytes | None]) -> None:
    """In a `reserved` folder. None removes a file."""
    journal: dict[str, str | None] = {}
    with ExitStack() as undo:
        for name, content in files.items():
            journal[name] = None
            if content is not None:
                undo.callback((staged := stage(folder / name, content)).unlink, missing_ok=True)
                journal[name] = staged.name
            with _naming(folder / name), suppress(FileNotFoundError):
                if sys.platform == "win32":  # This fails if a spreadsheet has the file open.
                    (folder / name).replace(folder / name)
        write_files({folder / JOURNAL: json.dumps(journal)})
        undo.pop_all()
    _finish(folder)


def _finish(folder: Path) -> None:
    """Carry out the journal, if there is one. It may be stopped and begun again at any point."""
    try:
        journal = json.loads((folder / JOURNAL).read_bytes())
        if not all(Path(n).name == n and re.fullmatch(STAGED, s) for n, s in journal.items() if s):
            raise ValueError
        removed = [folder / Path(name).name for name, staged in journal.items() if not staged]
    except FileNotFoundError:
        return
    except (OSError, ValueError, TypeError, AttributeError):
        raise InputError(f"{folder / JOURNAL} is damaged. Delete it, and run again.") from None
    targets = {staged: (folder / name).resolve() for name, staged in journal.items() if staged}
    moves = {target.with_name(staged): target for staged, target in targets.items()}
    moves = {staged: target for staged, target in moves.items() if staged.exists()}
    for path in (*removed, *moves.values()):
        with _naming(path):
            path.unlink(missing_ok=True)
    for staged, target in moves.items():
        with _naming(target):
            staged.replace(target)
    (folder / JOURNAL).unlink()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot replace {path}: {error.strerror}. Close any program that has it open, check "
            "its permissions, and run again."
        ) from error


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system frees the lock when its process dies. Unlike filelock, this removes the file."""
    with path.open("ab") as stream:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run before may have removed this file since it was opened.
            free = os.path.samestat(os.fstat(stream.fileno()), path.stat())
        except (BlockingIOError, PermissionError, FileNotFoundError):
            free = False
        except OSError:  # Some network file systems have no locks.
            free = True
        if not free:
            raise InputError(
                f"{path.parent} is in use by another run. Wait for it, or pick another folder."
            )
        try:
            yield
        finally:
            if sys.platform == "win32":  # There, an open file cannot be removed.
                stream.close()
            with suppress(OSError):
                path.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
