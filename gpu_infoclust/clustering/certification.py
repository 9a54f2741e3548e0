"""Making the certificate of a hierarchy, and handing one to the checker."""

from functools import partial

import numpy as np

from ..backends.cpu import CpuBackend
from ..data.containers import TableLike
from ..data.table import Table, on_host
from ..preprocessing.pipeline import step_labels
from ..proof import checker
from ..proof.forms import Certificate, Cover, Definition
from ..solver.prover import prove
from ..sources.entropy_function import EntropyFunction
from ..sources.model import Model
from ..sources.source import Source
from ..utils.arrays import Floats, bounds_of
from ..utils.errors import CertificationError, InputError, counted
from ..utils.option_names import option
from ..utils.progress import Progress
from ..utils.threads import symmetric_blas
from . import certificate_file
from .hierarchy import Hierarchy, get_hierarchy_data
from .plan import repeat_plan
from .tree import Tree
from .tree_file import HierarchyData
from .validation import as_data, check_names


def certify(function: EntropyFunction, tree: Tree, progress: Progress) -> bytes:
    """The contents of certificate.npz. The proof is found on the CPU."""
    proofs: Certificate = {}
    paths = [
        path
        for path in checker.paths(tree.parents, tree.levels)
        if any(len(children) > 2 for _, children in path)
    ]
    distinct, done = np.unique(function.originals()), 0
    total = sum(len(children) for path in paths for _, children in path if len(children) > 2)
    whole = function.minor(function.oracle(CpuBackend()), distinct) if paths else None
    if whole and whole.rebase:
        every = np.arange(whole.size + 1)
        whole = whole.rebase(every[:-1], every, precise=True)
    for path in paths:
        assert whole
        wide = [(node, children) for node, children in path if len(children) > 2]
        # One chain gives each cluster's other children, given its first.
        order = distinct.searchsorted(np.concatenate(wide[-1][1]))
        chain = whole.select(order).chain(np.arange(len(order)))
        for node, (first, *others) in wide:
            bounds = bounds_of([len(child) for child in others])
            start, stop = len(first), len(first) + int(bounds[-1])
            given_first = chain.minor(start, stop).regroup(np.arange(stop - start), bounds)
            loads, noise, *_ = given_first.chain(np.arange(len(others)))
            # An ill-conditioned source is rounded a little differently here than in the solver.
            level = max(float(tree.levels[node.number]), float(loads.mean()))
            tolerance = float(tree.tolerances[node.number] + noise.sum())
            alone, report = (
                whole.regroup(order[start:stop], bounds),
                partial(progress, done / total),
            )
            proofs[node.key] = prove(given_first, alone, level, tolerance, report)
            done += len(others) + 1
    outright = (
        function.model.name in ("graph", "hypergraph", "covariance") and not function.model.grouped
    )
    return certificate_file.dumps(proofs, function.definition().columns if outright else None)


def verify(tree: Hierarchy, source: Source | TableLike) -> str:
    """Check a hierarchy's certificate against the data, with none of the solver's code.

    Parameters
    ----------
    tree : Hierarchy
        From ``cluster(..., certificate=True)``, or loaded from beside its certificate.
    source : Source, or the clustered table
        A table is modelled as ``tree.settings`` says.

    Returns
    -------
    str
        What was proven, of which source and model, and to what tolerance.

    Raises
    ------
    CertificationError
        If it is not proven. The message names the cluster and the gap.
    InputError
        If the tree is not exact, its certificate is missing or damaged, or the source has other
        variables.

    References
    ----------
    Chan et al. (2016), sections III-B and III-C.

    Examples
    --------
    >>> graph = ic.Graph([[0, 1, 1], [1, 0, 1], [1, 1, 0]])
    >>> ic.verify(ic.cluster(graph, certificate=True), graph)[:7]
    'Proven:'
    """
    record, data = get_hierarchy_data(tree), as_data(source)
    check_names(tree, data.names)
    return verify_record(record, data)


def verify_record(record: HierarchyData, data: Table | EntropyFunction | None) -> str:
    """Without data, against the network or the matrix that the certificate holds."""
    if not record.exact:
        raise InputError(
            f"This hierarchy is from the {record.settings.method.name} method, whose levels are "
            f"lower bounds, so there is nothing to prove. Cluster with {option('method', 'exact')} "
            f"and {option('certificate', True)}."
        )
    if record.certificate is None:
        raise InputError(
            f"This hierarchy has no certificate. Cluster again with {option('certificate', True)}, "
            f"and keep {certificate_file.NAME} beside the saved tree."
        )
    proofs, columns = certificate_file.loads(record.certificate)
    tree, n = record.tree, len(record.names)
    origin, imputed = "as the certificate holds it" if data is None else "as given", False
    if isinstance(data, Table):
        imputed = data.values.dtype.kind == "f" and bool(np.isnan(on_host(data).values).any())
        if not record.settings.model.is_of_table:
            raise InputError("This hierarchy is not that of a table. Pass its source.")
        data = repeat_plan(data, record.settings).function
    if data is not None:
        definition = data.definition()
    elif columns and n == (
        len(columns.bounds) - 1 if isinstance(columns, Cover) else len(columns.matrix)
    ):
        definition = Definition(columns, list(np.arange(n)[:, None]))
    else:
        raise InputError(
            "The data of this hierarchy is not beside it. Put data.npz back, or pass the source to "
            "gpu_infoclust.verify."
        )
    # Wrong data may be singular. The checker refuses NaN.
    with np.errstate(all="ignore"), symmetric_blas(tree.leaves):
        tolerances = checker.check(record.names, tree.parents, tree.levels, definition, proofs)
    model = record.settings.model if data is None else data.model
    source = f"Source: {model.describe_data(n)}, {origin}."
    proven, tolerance = _statement(tree, tolerances)
    return "\n".join((proven, source, _model_statement(model, imputed=imputed), tolerance))


def _model_statement(model: Model, *, imputed: bool) -> str:
    """Whatever stands between the raw data and the entropies that were checked."""
    changes = step_labels(model.preparation)
    if imputed and model.attenuation:
        changes.append("missing values replaced by means")
    if model.name == "copula":
        changes.append("values replaced by the normal scores of their ranks")
    if model.binning and model.binning.bins:
        changes.append("values binned")
    if model.power != 1:
        changes.append(f"correlations raised to the power {model.power}")
    if model.attenuation and model.attenuation.shrinkage:
        changes.append(f"correlations shrunk by {100 * model.attenuation.shrinkage:g}%")
    text = f"Model: {model.describe()}."
    if model.name == "function":
        text += " The function is assumed to be submodular, which the proof needs and cannot check."
    if changes:
        text += f" This is not the raw data's model, and nor are the levels: {'; '.join(changes)}."
    return text


def _statement(tree: Tree, tolerances: Floats) -> tuple[str, str]:
    """What the checker has shown, and how precisely."""
    levels, finite = tree.levels, np.isfinite(tree.levels)
    rounding = (
        tolerances[finite] - checker.RELATIVE * levels[finite] if finite.any() else np.zeros(1)
    )
    above = tree.parents[tree.leaves : -1] - tree.leaves
    close = np.count_nonzero(finite[:-1] & (levels[:-1] <= levels[above] + tolerances[:-1]))
    if finite.sum() > 1 and (levels <= tolerances)[finite].all():
        raise CertificationError(
            "Not proven: every level is within its rounding error of zero, so any tree would pass. "
            "Cluster again with a lower power or less shrinkage."
        )
    ties = f" {counted(int(close), 'cluster')} may be tied with a parent, to that tolerance."
    return (
        f"Proven: these {counted(len(levels), 'cluster')} are the principal sequence of partitions "
        f"of the {counted(tree.leaves, 'variable')}. Each cluster's children share its level, no "
        "subset of them shares more, and each is above it.",
        f"Tolerance: {checker.RELATIVE:g} of each level, plus that cluster's rounding error: "
        f"typically {abs(np.median(rounding)):.1g} bits, and at most {abs(rounding.max()):.1g}."
        + ties
        * bool(close),
    )
