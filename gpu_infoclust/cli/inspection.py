"""`inspect`: what `analyze` would read and use."""

from dataclasses import replace

import numpy as np

from ..clustering.plan import make_plan
from ..data.blocks import Blocks
from ..data.containers import as_table
from ..data.table import Table, missing_mask, only_samples
from ..datasets.dataset import InMemoryDataset
from ..output.summary import printable
from ..preprocessing.data_type import detect_data_type
from ..preprocessing.original_counts import base_of_log_counts
from ..readers.matrix_formats import AnnotatedMatrix
from ..readers.sample_sheet_join import join_covariates, match_rows
from ..sources.entropy_function import EntropyFunction
from ..stats.annotation import match_annotations
from ..utils.errors import InputError, counted, listing
from ..workflow.inputs import names_in, samples_in, tabular
from ..workflow.network_inputs import Input
from ..workflow.networks import network_kind, prepare_network
from ..workflow.single_cell import evidence_of_cells
from . import inputs
from .description import describe
from .job import Job

# A larger sparse matrix is not made dense just to be described.
_MAX_DENSE = 5 * 10**7


def inspection(data: Input | EntropyFunction, job: Job) -> str:
    """The data, and how the sheets and the gene sets fit it."""
    if isinstance(data, EntropyFunction):
        lines = [f"Read:    {describe(data)}", *_method(data, job)]
        return "\n".join(lines + _annotations(job, data, data.names, None))
    steps = inputs.preprocessing(job, data)
    if kind := network_kind(data, steps.kind):
        request = inputs.network_request(job, steps, show=False)
        network = prepare_network(data, kind, request, from_file=True)[0]
        lines = [f"Read:    {describe(data)}"]
        lines += [f"{step + ':':<8} {outcome}" for step, outcome, _ in network.decisions]
        lines += [f"Notice:  {notice}" for notice in network.notices]
        return "\n".join(lines + _annotations(job, data, network.names, network.table))
    data, lines = tabular(data), [f"Read:    {describe(data)}"]
    samples = replace(only_samples(samples_in(data)), aliases=data.aliases or {})
    if isinstance(data, AnnotatedMatrix) and np.prod(data.X.shape) > _MAX_DENSE:
        cells = evidence_of_cells(Blocks(data.X), data.oriented)
        lines.append(f"Kind:    single cells, as {cells}" if cells else "Kind:    a large table")
        lines += [f"Notice:  {notice}" for notice in data.notices]
    else:
        lines += _table(data, job)
    if steps.covariates:
        found = join_covariates(steps.covariates, samples, samples)
        lines.append(f"Covariates: {listing(found.names, 20)}")
        lines += [f"Notice:  {notice}" for notice in found.notices]
    return "\n".join(lines + _annotations(job, data, names_in(data), samples))


def _table(data: Table | AnnotatedMatrix, job: Job) -> list[str]:
    oriented, table = isinstance(data, AnnotatedMatrix) and data.oriented, as_table(data)
    lines, kind = _values(table), job.preprocessing.kind
    cells = kind == "auto" and evidence_of_cells(Blocks(table.values), oriented)
    if kind != "auto":
        lines.append(f"Kind:    {kind}, as asked")
    elif cells:
        lines.append(f"Kind:    single cells, as {cells}")
    elif np.isfinite(table.values).any() and not np.isinf(table.values).any():
        found, why = detect_data_type(table.values)
        why += ", and are those of raw counts" * bool(base_of_log_counts(table.values))
        lines.append(f"Kind:    {found}: {why}")
    if len(table.samples) > len(table.names) and not (cells or oriented or job.reading.variables):
        lines.append(
            "Advice:  There are more samples than variables. If the variables are the columns, use "
            "--variables columns."
        )
    return lines + _method(table, job)


def _method(data: Table | EntropyFunction, job: Job) -> list[str]:
    try:
        plan = make_plan(data, replace(job.clustering, method="auto"))
    except InputError as error:
        return [f"Notice:  {notice}" for notice in (*data.notices, str(error))]
    method = f"Method:  {plan.method.name}, under cluster: {plan.reasons.method}"
    return [method, *(f"Notice:  {notice}" for notice in plan.function.notices)]


def _annotations(job: Job, data: object, names: tuple[str, ...], table: Table | None) -> list[str]:
    known, lines = inputs.annotations(job, data), []
    dataset, aliases = (InMemoryDataset(table), table.aliases) if table else (None, None)
    traits, sets, subjects = match_annotations(known, names, dataset, table, aliases=aliases)
    if traits and known.sheet and table:
        found = sum(row >= 0 for row in match_rows(known.sheet, table, table).rows)
        lines.append(f"Sheet:   {found:,} of {counted(len(table.samples), 'sample')} matched")
        for name, values, levels in zip(traits.names, traits.values, traits.levels, strict=True):
            kind = f"numeric, from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}"
            kind = f"categorical, with {listing(levels)}" if levels else kind
            lines.append(f"Trait:   {printable(name)}: {kind}; {np.isnan(values).sum():,} missing")
    if subjects:
        lines.append(f"Subjects: {subjects.codes.max() + 1:,} in {subjects.column!r}")
    for source, variables, found, listed in sets.counts if sets else ():
        lines.append(
            f"Sets:    {source} has {variables:,} of the table's {len(names):,} genes "
            f"({variables / len(names):.0%}), which are {found:,} of its own {listed:,}"
        )
    notices = [notice for each in (traits, sets) if each for notice in each.notices]
    return lines + [f"Notice:  {notice}" for notice in notices]


def _values(table: Table) -> list[str]:
    values, missing = table.values, missing_mask(table)
    lines = [f"Missing: {counted(int(missing.sum()), 'value')} ({missing.mean():.1%})"]
    if values.dtype != object and not missing.all():
        seen = values[~missing].astype(np.float64)
        spread = f"{seen.min():.4g} to {seen.max():.4g}, median {np.median(seen):.4g}"
        lines.insert(0, f"Values:  {spread}")
    if sparse := int((missing.mean(axis=0) > 0.5).sum()):
        lines.append(f"Advice:  {counted(sparse, 'variable')} mostly missing; see --max-missing.")
    return lines
