"""Which files in a folder an earlier run wrote. Nothing else there may be replaced or removed."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from ..utils.errors import InputError, listing
from .legacy import FILE_STARTS

MANIFEST, _VERSION = ".gpu-infoclust.json", 1
# Nobody edits these, so a change in one is damage, which a new run should replace.
_SAVED = ("tree.json", "data.npz", "certificate.npz")


def read_manifest(folder: Path) -> dict[str, str] | None:
    """Each written file's digest; None if the folder has no manifest."""
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def manifest_text(digests: dict[str, str]) -> str:
    """The manifest, as it is saved."""
    return json.dumps({"version": _VERSION, "sha256": digests}, indent=1, sort_keys=True) + "\n"


def digest(content: bytes) -> str:
    """As the manifest has it."""
    return hashlib.sha256(content).hexdigest()


def is_ours(folder: Path, name: str) -> bool:
    """Whether a run wrote this file, and nobody has changed it since."""
    path, manifest = folder / name, read_manifest(folder)
    try:
        if not path.is_file():
            return False
        if manifest is not None and name not in _SAVED:
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == manifest.get(name)
        if manifest is not None and name in manifest:
            return True
        with path.open("rb") as stream:
            known = name in FILE_STARTS and re.match(
                FILE_STARTS[name], stream.read(2**20), re.DOTALL
            )
    except OSError:
        return False
    return bool(known) and (name in _SAVED or is_ours(folder, _SAVED[0]))


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Fail if any of these is there and is not a run's."""
    present = (name for name in names if (folder / name).exists() or (folder / name).is_symlink())
    if foreign := [name for name in present if not is_ours(folder, name)]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which no earlier run wrote, or which has been "
            "changed since. Nothing was touched. Move that away, or pick another folder."
        )
