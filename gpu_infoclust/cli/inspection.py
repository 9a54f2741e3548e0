"""What was read, in words: one line for every run, and more for `inspect`."""

from collections.abc import Collection
from itertools import islice

import numpy as np

from ..clustering.plan import ClusterOptions, make_plan
from ..data.containers import as_table
from ..data.edge_list import EdgeList
from ..data.table import Table, missing_mask
from ..readers.matrix_formats import AnnotatedMatrix
from ..sources.entropy_function import EntropyFunction
from ..utils.errors import InputError, counted, listing

# A larger sparse matrix is not made dense just to be described.
_MAX_DENSE = 5 * 10**7


def describe(data: Table | AnnotatedMatrix | EntropyFunction | EdgeList) -> str:
    """The shape and the orientation, with example names."""
    if isinstance(data, EdgeList):
        return f"a graph of {_examples(data.names, 'node')}"
    if isinstance(data, EntropyFunction):
        model = data.model.name
        return f"a {model} of {_examples(data.names, 'node' if 'graph' in model else 'variable')}"
    names, samples = (
        (data.var_names, data.obs_names)
        if isinstance(data, AnnotatedMatrix)
        else (data.names, data.samples)
    )
    return f"{_examples(names, 'variable')} x {_examples(samples, 'sample')}"


def inspection(
    data: Table | AnnotatedMatrix | EntropyFunction, asked: ClusterOptions, *, axis_given: bool
) -> str:
    """Also the range of the values, the missing ones, what a run would choose, and advice."""
    lines = [f"Read:    {describe(data)}"]
    if not isinstance(data, EntropyFunction):
        if (
            isinstance(data, AnnotatedMatrix)
            and hasattr(data.X, "nnz")
            and np.prod(data.X.shape) > _MAX_DENSE
        ):
            stored = f"Values:  sparse, {data.X.nnz / np.prod(data.X.shape):.1%} not zero"
            return "\n".join([*lines, stored, "Advice:  Use analyze with --top 2000, or so."])
        oriented = isinstance(data, AnnotatedMatrix) and data.oriented
        data = as_table(data)
        lines += _values(data)
        if len(data.samples) > len(data.names) and not (oriented or axis_given):
            lines.append(
                "Advice:  There are more samples than variables. If the variables are the "
                "columns, use --variables columns."
            )
    try:
        plan = make_plan(data, asked)
    except InputError as error:
        notices = [*data.notices, str(error)]
    else:
        lines.append(f"Method:  {plan.method.name}: {plan.reasons.method}")
        notices = list(plan.function.notices)
    return "\n".join(lines + [f"Notice:  {notice}" for notice in notices])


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


def _examples(names: Collection[object] | None, noun: str) -> str:
    assert names is not None
    return f"{counted(len(names), noun)} ({listing(islice(names, 3))}{', ...' * (len(names) > 3)})"
