"""Folders from earlier releases, which lack the manifest, the saved modules or their options."""

import csv
import re
from pathlib import Path

import numpy as np

from ..clustering.hierarchy import Hierarchy, get_tree
from ..datasets.dataset import Dataset
from ..module_detection.labelling import Labelling
from ..module_detection.options import ModuleOptions
from ..module_detection.result import Modules
from ..module_detection.summary import summarise_modules
from ..utils.arrays import Json, members_of
from ..utils.errors import InputError

# The numbers in a saved `Modules.rule`.
_RULE = {
    "min_size": r"of (\d+) or more",
    "threshold": r"threshold of (\S+) bits",
    "n_modules": r"that gives (\d+)",
    "adopt": r"\|r\| over ([^\s;]+)",
    "merge": r"correlate over ([^\s;]+)",
}

# How each file starts in a folder from before there was a manifest.
FILE_STARTS = {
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


def guess_options(rule: str, defaults: Json) -> ModuleOptions:
    """The options that a rule's text states. The caller must check that they give the modules."""
    found = {name: re.search(pattern, rule) for name, pattern in _RULE.items()}
    options: Json = {name: float(match[1]) for name, match in found.items() if match}
    options |= {"signed": True} if "kept apart" in rule else {}
    options |= {"floor": "adaptive"} if "the floor allows" in rule else {}
    return ModuleOptions(**options if rule.startswith("blocks") else defaults | options)


def read_modules(folder: Path, tree: Hierarchy, dataset: Dataset | None) -> Modules | None:
    """From modules.tsv, which is their only record beside a data.npz of version 1 or 2."""
    path, shape = folder / "modules.tsv", get_tree(tree)
    if not path.exists():
        return None
    try:
        with path.open(encoding="utf-8", newline="") as stream:
            rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["index"]]
        if [int(row["index"]) for row in rows] != list(range(shape.leaves)):
            raise ValueError("its rows are not the tree's variables")
        labels = np.array([int(row["module"]) for row in rows])
        core = np.array([row["role"] == "core" for row in rows])
        clusters = np.array([int(row.get("cluster") or -1) for row in rows])
        if set(labels[core]) != set(range(labels.max() + 1)):
            raise ValueError("a module has no core")
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(f"{path} is damaged. Delete it, and cut again.") from None
    nodes = np.where(clusters < 0, -1, clusters + shape.leaves)
    cores = members_of(np.where(core, labels, -1))
    for members in cores if "cluster" not in rows[0] else ():
        node = members[0]
        while shape.sizes[node] < len(members):
            node = shape.parents[node]
        nodes[members] = node
    if not dataset and any(len(set(nodes[members])) > 1 for members in cores):
        return None  # The levels of merged cores need the table.
    return summarise_modules(tree, dataset, Labelling(labels, core, nodes), "as they were saved")
