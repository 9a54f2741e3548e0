"""Verifying a saved folder: the proof, and that the tree is still the one that the run wrote."""

from pathlib import Path

from ..clustering import tree_file
from ..clustering.certification import verify_record
from ..clustering.hierarchy import Hierarchy
from ..clustering.tree_file import HierarchyData
from ..communities.detection import entropy_function
from ..data.table import Table
from ..sources.entropy_function import EntropyFunction
from ..utils.errors import CertificationError
from ..utils.folders import recover
from . import data_file
from .data_file import SavedData
from .folder import DATA, TREE
from .manifest import digest, read_manifest


def verify_saved(place: Path) -> str:
    """What was proven. A proof says nothing of names, so those are held to the run's records."""
    recover(place.parent if place.is_file() else place)
    path = place if place.is_file() else place / TREE
    record, data, saved = tree_file.read(path, for_checker=True), path.with_name(DATA), None
    if data.exists():
        saved = data_file.read(data, Hierarchy(record), for_checker=True)
    edited = saved.edited if saved else ""
    written = (read_manifest(path.parent) or {}).get(path.name)
    # Before version 4, data.npz has no record of the model.
    if not (edited or (saved and saved.has_model)) and written not in (
        None,
        digest(path.read_bytes()),
    ):
        edited = "contents"
    # For other edits, the checker's own refusal is the more precise one.
    statement = "" if edited == "model" else verify_record(record, _source(record, saved))
    if edited:
        raise CertificationError(
            f"Not proven: the {edited} in {path} changed after the run that wrote this folder. "
            "Restore the file, or run the clustering again."
        )
    unchecked = f"\nNames: not checked, as {DATA} is missing." * (not saved and not written)
    graph = "\nThe graph is the reweighted one that analyze made, and not the input."
    return statement + graph * record.settings.is_of_communities + unchecked


def _source(record: HierarchyData, saved: SavedData | None) -> Table | EntropyFunction | None:
    if saved and saved.communities:
        return entropy_function(saved.communities.reweighted, record.names)
    return saved.table if saved else None
