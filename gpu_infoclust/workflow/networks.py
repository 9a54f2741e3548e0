"""`analyze` for networks, connectivity matrices and signals."""

from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from ..clustering.api import build_hierarchy
from ..clustering.hierarchy import Hierarchy, get_hierarchy_data, get_tree
from ..clustering.plan import ClusterOptions
from ..clustering.settings import Decision, MethodName, Workflow
from ..communities import thresholds as tuned
from ..communities.correlations import (
    correlation_graph,
    drop_uncorrelated,
    noise_evidence,
    one_factor,
)
from ..communities.detection import Division, Search, divide, divide_network, entropy_function
from ..communities.signals import correlated_signals
from ..communities.summary import internal_shares, modularity, summarise_communities
from ..datasets.dataset import InMemoryDataset
from ..module_detection.eigengenes import fit_eigengenes
from ..module_detection.options import ModuleOptions
from ..output.heatmap import network_heatmap
from ..output.run_result import CommunityFacts, RunResult
from ..preprocessing.data_type import NetworkKind
from ..preprocessing.options import AUTOMATIC, PreprocessingOptions
from ..readers.options import Axis
from ..stats.annotation import AnnotationInputs, match_annotations
from ..utils.arrays import Bools, Floats, Ints, drop_small
from ..utils.errors import InputError, counted
from ..utils.option_names import named, option
from ..utils.progress import progress_bar
from .network_inputs import (
    Input,
    Network,
    as_connectivity,
    as_network,
    detect_network,
    isolated_nodes,
)
from .preprocessor import ASKED
from .signals import correlate_signals, orient_signals


class Request(NamedTuple):
    """All the options of an analysis."""

    steps: PreprocessingOptions
    clustering: ClusterOptions
    modules: ModuleOptions
    show: bool
    axis: Axis | None = None
    """Where the user has said that a file has its variables."""


class Communities(NamedTuple):
    """The best division, what is kept of it, and why."""

    division: Division
    labels: Ints
    rule: str
    decisions: list[Decision]


def network_kind(data: Input, asked: str) -> tuple[str, str] | None:
    """The kind and its reason, unless the input is to be analysed as a table."""
    if asked in get_args(NetworkKind):
        return asked, ASKED
    if (found := detect_network(data) if asked == "auto" else None) is None:
        return None
    return found[0], f"{found[1]}. To choose otherwise, give {named('kind')}"


def run_network(
    data: Input, kind: tuple[str, str], request: Request, known: AnnotationInputs, title: str, *,
    from_file: bool,
) -> RunResult:  # fmt: skip
    """Find the communities. What the user should know is among the tree's notices."""
    network, profiles = prepare_network(data, kind, request, from_file=from_file)
    dataset = InMemoryDataset(network.table) if network.table else None
    if dataset is None and (known.sheet or known.subjects):
        raise InputError(f"{named('traits')} needs time points, which a matrix or a graph lacks.")
    whole = network.table and replace(network.table, sample_positions=None)
    match_annotations(known._replace(collections=()), (), dataset, whole)  # Before the long work.
    found = find_communities(network, profiles, request)
    run = finish_network(network, found, request, title)
    if dataset:
        membership, weights = fit_eigengenes(dataset, run.modules.labels, run.modules.core)
        scored = replace(run.modules, membership=membership, eigengenes=dataset.scores(weights))
        run = run._replace(modules=scored, dataset=dataset.detached())
    return run.annotate(known)


def prepare_network(
    data: Input, kind: tuple[str, str], request: Request, *, from_file: bool
) -> tuple[Network, Floats | None]:
    """The graph or the correlations; and for signals, the profiles that those are of."""
    (name, reason), profiles = kind, None
    _reject_foreign_options(name, request)
    if name == "signals":
        oriented = orient_signals(data, from_file=from_file, axis=request.axis)
        ranks = request.clustering.model == "copula"
        whiten = request.steps.adjust is not False and request.modules.time_series is not False
        network, profiles = correlate_signals(oriented, request.steps, ranks=ranks, whiten=whiten)
    else:
        network = as_network(data) if name == "network" else as_connectivity(data)
    if len(network.names) < 2:
        raise InputError("Communities need at least 2 nodes. Check that the input is whole.")
    return network._replace(
        decisions=[Decision("Kind", name, reason), *network.decisions]
    ), profiles


def _reject_foreign_options(kind: str, request: Request) -> None:
    """Those that were turned on. To turn off a step that is never taken does no harm."""
    own = {"kind", "screen", "min_size", "signed", "submodules", "seed", "n_jobs", "backend"}
    own |= {"drop_samples", "covariates", "time_series"} if kind == "signals" else set()
    defaults = vars(AUTOMATIC) | vars(ModuleOptions())
    given = vars(request.steps) | vars(request.modules)
    foreign = [named(k) for k, v in given.items() if k not in own and v and v != defaults[k]]
    model = request.clustering.model or "gaussian"
    if model not in ("gaussian", *["copula"] * (kind == "signals")):
        foreign.append(option("model", model))
    if foreign:
        raise InputError(
            f"{' and '.join(foreign)} cannot apply to {option('kind', kind)}. Leave it out, or "
            f"analyze a table with {option('kind', 'log')}."
        )


def find_communities(network: Network, profiles: Floats | None, request: Request) -> Communities:
    """With the test that suits the input."""
    method: MethodName = "tree" if request.clustering.method == "tree" else "exact"
    asked, n = ClusterOptions(method=method), len(network.names)
    search = Search(asked, request.modules.min_size, request.modules.backend, show=request.show)
    if hasattr(network.matrix, "nnz"):
        division = divide_network(network.matrix, network.names, search)
        why = "a few large weights hid the communities"
        logs = [Decision("Weights", "taken as log(1 + weight / median)", why)]
        return _judged(division, 0.0, logs * (division.graph is not network.matrix))
    matrix, usable, decisions = network.matrix, np.ones(n, np.bool_), list[Decision]()
    if profiles is not None:
        usable, decisions = _test_signals(profiles, request)
    graph = correlation_graph(matrix if usable.all() else matrix * usable * usable[:, None])
    edges = f"each node's {tuned.STRONGEST_CORRELATIONS} strongest positive correlations"
    decisions += [
        Decision("Network", f"{counted(graph.nnz // 2, 'edge')}: {edges}", ""),
        Decision("Negative weights", "left out" if (matrix < 0).any() else "none", ""),
        isolated_nodes([network.names[i] for i in np.flatnonzero(np.diff(graph.indptr) == 0)]),
    ]
    division, noise = divide(graph, network.names, search), 0.0
    part = matrix if usable.all() else matrix[np.ix_(usable, usable)]
    if division.evidence > 0:
        noise = noise_evidence(part, division.labels[usable], division.evidence, search)
    found = _judged(division, noise, decisions)
    if profiles is None:
        return found._replace(labels=drop_uncorrelated(matrix, found.labels, search.min_size))
    if found.labels.max() < 0 and len(members := np.flatnonzero(usable)[one_factor(part)]):
        labels = drop_small(np.isin(np.arange(n), members) - 1, max(search.min_size, 2))
        rule = "the signals that correlate follow one factor, and do not divide further"
        return found._replace(labels=labels, rule=rule) if labels.max() >= 0 else found
    return found


def _test_signals(profiles: Floats, request: Request) -> tuple[Bools, list[Decision]]:
    series = request.modules.time_series is not False
    with progress_bar("Surrogates", show=request.show) as report:
        usable = correlated_signals(profiles, report, time_series=series)
    null = "surrogates with the same autocorrelation" if series else "permuted time points"
    outcome = (
        f"{usable.sum():,} of {len(usable):,} nodes correlate with others more than in {null}, at "
        f"a false discovery rate of {tuned.SIGNAL_FDR:.0%}; the rest get no edges"
    )
    return usable, [Decision("Time series", outcome, "")]


def _judged(division: Division, noise: float, decisions: list[Decision]) -> Communities:
    """The division is kept only if it is better than chance."""
    reweighting = (
        f"each node is joined to the {tuned.BEST_PAIRS} whose {tuned.WALK_STEPS}-step random walks "
        f"are most like its own, by the cosine of the walks to the power {tuned.COSINE_POWER}. "
        "The hierarchy and all levels are those of this reweighted graph, not of the input"
    )
    why = "the hierarchy of a raw graph is usually one nested chain"
    decisions, bits = [*decisions, Decision("Reweighting", reweighting, why)], division.evidence
    if bits > tuned.MIN_EVIDENCE + tuned.NOISE_MARGIN * noise and division.labels.max() >= 0:
        outcome = f"the division shortens the graph's description by {bits:,.0f} bits"
        outcome += f", against {noise:,.0f} for correlations of noise" * (noise > 0)
        rule = (
            "cores of the hierarchy, with the other nodes assigned by label diffusion, and then "
            "refined by modularity"
        )
        return Communities(
            division, division.labels, rule, [*decisions, Decision("Evidence", outcome, "")]
        )
    chance = "correlations of noise give" if noise else "a random graph of the same degrees gives"
    rule = f"no division that was found is better than {chance}. That is the result, and no error"
    return Communities(division, np.full(len(division.labels), -1), rule, decisions)


def finish_network(network: Network, found: Communities, request: Request, title: str) -> RunResult:
    """With the certificate, the figures' data and the record of what was done."""
    division, options = found.division, request.modules
    if request.clustering.certificate:
        function = entropy_function(division.reweighted, network.names)
        method = get_hierarchy_data(division.tree).settings.method.name
        asked = ClusterOptions(method=method, certificate=True)
        tree = build_hierarchy(function, asked, options.backend, show=request.show)[0]
        division = division._replace(tree=tree)
    modules = summarise_communities(division, found.labels, found.rule)
    decisions, record = [*network.decisions, *found.decisions], get_hierarchy_data(division.tree)
    if len(modules.levels) > 1:
        decisions.append(
            Decision("Modularity", f"{modularity(division.graph, modules.labels):.3f}", "")
        )
    why = "asked for" if request.clustering.method != "local" else "the default for networks"
    series = options.time_series is not False if network.table else None
    options = ModuleOptions(min_size=options.min_size, time_series=series)
    settings = replace(
        record.settings,
        reasons=record.settings.reasons._replace(method=why),
        workflow=Workflow(tuple(decisions), options.saved(), False, False),
    )
    notices = tuple(dict.fromkeys([*network.notices, *record.notices]))
    tree = Hierarchy(replace(record, settings=settings, notices=notices))
    matrix = division.graph if hasattr(network.matrix, "nnz") else network.matrix
    picture = network_heatmap(matrix, modules.labels, get_tree(tree).order)
    facts = CommunityFacts(internal_shares(division.graph, modules.labels), division.reweighted)
    return RunResult(tree, modules, None, picture, title, options, communities=facts)
