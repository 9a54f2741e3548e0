"""What was read, in one line."""

from collections.abc import Collection
from itertools import islice

from ..data.edge_list import EdgeList
from ..data.table import Table
from ..readers.matrix_formats import AnnotatedMatrix
from ..sources.entropy_function import EntropyFunction
from ..utils.errors import counted, listing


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


def _examples(names: Collection[object] | None, noun: str) -> str:
    assert names is not None
    return f"{counted(len(names), noun)} ({listing(islice(names, 3))}{', ...' * (len(names) > 3)})"
