"""Writing that never leaves a file half done."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .errors import InputError


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its target, and only then rename them all into place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            if target.exists() and not target.is_file():
                raise InputError(
                    f"Cannot write {path}: it is not a regular file. Pick another name."
                )
            temporary = target.with_name(f".{secrets.token_hex(8)}.part")
            with temporary.open("xb") as stream:
                staged[temporary] = target
                stream.write(encoded(content))
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
        for temporary, path in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder, its permissions and the "
            "free space."
        ) from error
    finally:
        for temporary in staged:
            temporary.unlink(missing_ok=True)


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
