"""`consensus` for several subjects' networks, connectivity matrices or scans."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..clustering.settings import Decision
from ..communities.adjacency import subgraph
from ..communities.consensus import presences
from ..communities.correlations import signed_z
from ..communities.thresholds import SUBJECT_P_VALUE
from ..data.table import is_numbered
from ..output.run_result import RunResult
from ..readers.name_matching import match_genes
from ..stats.annotation import AnnotationInputs
from ..stats.enrichment import Collection
from ..utils.arrays import Ints, Matrix, renumber
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import named
from .network_inputs import Input, Network
from .networks import Request, find_communities, finish_network, network_kind, prepare_network


def subjects_kinds(inputs: Mapping[str, Input], asked: str) -> dict[str, tuple[str, str]] | None:
    """Each subject's kind and its reason, unless the inputs are tables of genes."""
    kinds = {name: network_kind(data, asked) for name, data in inputs.items()}
    found = {name: kind for name, kind in kinds.items() if kind}
    if len({kind and kind[0] for kind in kinds.values()}) > 1:
        each = [f"{name}: {kind[0] if kind else 'table'}" for name, kind in kinds.items()]
        raise InputError(f"The inputs differ in kind: {listing(each)}. Give {named('kind')}.")
    return found or None


def run_network_consensus(
    inputs: Mapping[str, Input], kinds: Mapping[str, tuple[str, str]], request: Request,
    sets: Sequence[Collection], files: set[str], *, has_sheets: bool,
) -> RunResult:  # fmt: skip
    """The communities of the subjects' mean that every subject has. `files` came from files."""
    if len(inputs) < 2:
        raise InputError("A consensus needs two or more subjects. For one, use analyze.")
    if has_sheets:
        raise InputError(
            f"{named('traits')} and {named('covariates')} cannot apply to a consensus of networks. "
            "Leave them out."
        )
    subjects = {}
    for name, data in inputs.items():
        try:
            subjects[name] = prepare_network(data, kinds[name], request, from_file=name in files)[0]
        except InputError as error:
            raise InputError(f"In {name}: {error}") from None
    names, places = _common_nodes(subjects)
    matrices = {name: _part(subjects[name].matrix, places[name]) for name in subjects}
    mean = _mean_network(names, subjects, matrices)
    found = find_communities(mean, None, request)
    weak = [row for row in presences(matrices, found.labels) if not row.p < SUBJECT_P_VALUE]
    if absent := list({row.module for row in weak}):
        mean.notices.append(
            f"Left out {counted(len(absent), 'community')} of the mean, as absent from "
            f"{listing(dict.fromkeys(row.subject for row in weak))}."
        )
    labels = renumber(np.where(np.isin(found.labels, absent), -1, found.labels))
    rule = found.rule + "; only those that every subject has" * bool(found.labels.max() >= 0)
    title = f"the consensus of {listing(inputs)}"
    run = finish_network(mean, found._replace(labels=labels, rule=rule), request, title)
    assert run.communities
    facts = run.communities._replace(presences=tuple(presences(matrices, run.modules.labels)))
    return run._replace(communities=facts).annotate(AnnotationInputs(None, sets))


def _common_nodes(subjects: Mapping[str, Network]) -> tuple[tuple[str, ...], dict[str, Ints]]:
    """In the first subject's order; and where each subject has them."""
    first, places = next(iter(subjects.values())).names, {}
    for name, network in subjects.items():
        if (is_numbered(first) or is_numbered(network.names)) and len(first) != len(network.names):
            raise InputError(
                f"The nodes have no names, and {name} has {len(network.names):,} where the first "
                f"subject has {len(first):,}. Name them, or check which way each table lies."
            )
        by_position = is_numbered(first) and is_numbered(network.names)
        places[name] = (
            np.arange(len(first)) if by_position else match_genes(network.names, first)[0]
        )
        common = np.min(list(places.values()), axis=0) >= 0
        if (count := int(common.sum())) < 3:
            raise InputError(
                f"With {name}, the subjects have {counted(count, 'node')} in common. It has "
                f"names such as {listing(network.names[:4])}, and the first {listing(first[:4])}. "
                "Use one kind of name."
            )
    names = tuple(first[i] for i in np.flatnonzero(common))
    return names, {name: own[common] for name, own in places.items()}


def _part(matrix: Matrix, nodes: Ints) -> Matrix:
    return subgraph(matrix, nodes) if hasattr(matrix, "nnz") else matrix[np.ix_(nodes, nodes)]


def _mean_network(
    names: tuple[str, ...], subjects: Mapping[str, Network], matrices: Mapping[str, Matrix]
) -> Network:
    """Every subject weighs the same."""
    each = list(matrices.values())
    if hasattr(each[0], "nnz"):
        totals = np.array([graph.sum() or 1.0 for graph in each])
        mean: Matrix = sum(g * (totals.mean() / t) for g, t in zip(each, totals, strict=True))
        mean, how = mean / len(each), "weights, each scaled to the same total"
    else:
        mean, how = np.tanh(sum(map(signed_z, each)) / len(each)), "Fisher z"
    said: dict[Decision, list[str]] = {}
    for name, network in subjects.items():
        for decision in network.decisions:
            said.setdefault(decision, []).append(name)
    decisions = [
        each._replace(outcome=f"in {listing(who)}, " * (len(who) < len(subjects)) + each.outcome)
        for each, who in said.items()
    ]
    left = len({node for network in subjects.values() for node in network.names} - set(names))
    outcome = f"the mean {how}, of {counted(len(subjects), 'subject')}, on {len(names):,} nodes"
    outcome += f"; left out {left:,} that not all have" * bool(left and not is_numbered(names))
    notices = [f"In {name}: {n}" for name, network in subjects.items() for n in network.notices]
    return Network(names, mean, [*decisions, Decision("Consensus", outcome, "")], notices)
