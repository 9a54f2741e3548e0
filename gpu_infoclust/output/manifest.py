"""Which files in a folder an earlier run wrote. Nothing else there may be replaced or removed."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from ..utils.errors import InputError, listing

MANIFEST, _VERSION = ".gpu-infoclust.json", 1
# Nobody edits these, so a change in one is damage, which a new run should mend.
_SAVED = ("tree.json", "data.npz", "certificate.npz")
# How each file starts in a folder from before there was a ledger.
_STARTS = {
    "tree.json": rb'\s*\{\s*"format": "gpu-infoclust hierarchy"',
    "data.npz": rb"PK.{28}about\.npy",
    "certificate.npz": rb"PK.{28}version\.npy",
    "report.html": rb"<!doctype html>.*<title>Info-clustering of",
    "modules.tsv": rb"variable\tmodule\tindex\trole\tmembership\thub",
    "module_summary.tsv": rb"module\tsize\tcore_size\tlevel\t",
    "eigengenes.tsv": rb"sample(\tmodule_0|\n)",
    "clusters.tsv": rb"cluster\tparent\tsize\tintegration\t",
    "spanning_tree.tsv": rb"source\ttarget\tinformation\n",
    "tree.nwk": rb"\(+'.*\[&&NHX:bits=|'[^\n]*';\n$",
    "linkage.tsv": rb"\d+\t\d+\t[\d.e-]+\t2\n|$",
    "modules.gmt": rb"module_0\t(at least )?\S+ bits\t|$",
    "treeview.cdt": rb"GID\tNAME\tGWEIGHT\t[^\n]*\nEWEIGHT\t\t\t1[^\n]*\nGENE\d+X\t",
    "treeview.gtr": rb"NODE1X\tGENE\d+X\tGENE\d+X\t\d\.\d{8}\n|$",
    "cytoscape.tsv": rb"source\ttarget\tinteraction\tlevel\ttarget_size\n",
    "expression.tsv": rb"gene\tcontrol_0h\tcontrol_2h\t",
}


def read_manifest(folder: Path) -> dict[str, str] | None:
    """Each written file's digest; None if the folder has no ledger."""
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def manifest_text(digests: dict[str, str]) -> str:
    """The ledger, as it is saved."""
    return json.dumps({"version": _VERSION, "sha256": digests}, indent=1, sort_keys=True) + "\n"


def digest(content: bytes) -> str:
    """As the ledger has it."""
    return hashlib.sha256(content).hexdigest()


def is_ours(folder: Path, name: str) -> bool:
    """Whether a run wrote this file, and nobody has changed it since."""
    path, ledger = folder / name, read_manifest(folder)
    try:
        if not path.is_file():
            return False
        if ledger is not None and name not in _SAVED:
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == ledger.get(name)
        if ledger is not None and name in ledger:
            return True
        with path.open("rb") as stream:
            known = name in _STARTS and re.match(_STARTS[name], stream.read(2**20), re.DOTALL)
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
