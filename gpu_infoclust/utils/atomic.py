"""Writing that never leaves a file half done."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .errors import InputError

STAGED = r"\.[0-9a-f]{16}\.part"
"""The pattern of a temporary file's name."""


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its target, and only then rename them all into place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            staged[stage(path, encoded(content))] = path.resolve()
        for temporary, path in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        for temporary in staged:
            temporary.unlink(missing_ok=True)


def stage(path: Path, content: bytes) -> Path:
    """Write a temporary file that can be renamed to this one, or to what it links to."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Pick another name.")
    temporary = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with temporary.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError):
            raise _unwritable(path, error) from error
        raise
    with suppress(OSError):
        shutil.copymode(target, temporary)
    return temporary


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror}. Check the folder, its permissions and the free "
        "space."
    )


def encoded(content: str | bytes) -> bytes:
    """As it is written."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def check_folder(folder: Path) -> None:
    """Fail now, not after a long run, if the folder could not be made or written."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is not a folder. Pick another.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: permission denied. Pick another folder.")
