"""The data that users pass, checked to be that from which a hierarchy was made."""

from ..data.containers import TableLike, as_table
from ..data.quantise import to_numeric
from ..data.table import Table, are_labels
from ..datasets.dataset import Dataset
from ..datasets.selection import as_dataset
from ..sources.entropy_function import EntropyFunction
from ..sources.source import Source, get_entropy_function
from ..utils.errors import InputError, counted
from .hierarchy import Hierarchy, get_hierarchy_data


def as_data(data: TableLike | Source, *, on_device: bool = False) -> Table | EntropyFunction:
    """What the package works on, from what an entry point was given."""
    return (
        get_entropy_function(data)
        if isinstance(data, Source)
        else as_table(data, on_device=on_device)
    )


def dataset_of(tree: Hierarchy, X: TableLike | Source | None) -> Dataset | None:
    """The samples behind the tree, as numbers, if it has any."""
    model = get_hierarchy_data(tree).settings.model
    if X is None or not model.is_of_table:
        return None
    if isinstance(X, Source):
        raise InputError("Modules need the table itself, not the source that was made from it.")
    table = as_table(X)
    if table.steps != model.preparation:
        raise InputError(
            "The table was not prepared as the clustered one was. Pass the same result of "
            "prepare() to both."
        )
    if (as_dataset(table).n_samples, len(table.names)) != (model.samples, len(tree.names)):
        shape = f"{counted(model.samples or 0, 'sample')} x {counted(len(tree.names), 'variable')}"
        raise InputError(
            f"The tree is of {shape}, and the table is {len(table.samples):,} x "
            f"{len(table.names):,}. Pass the clustered table."
        )
    check_names(tree, table.names)
    return as_dataset(to_numeric(table), ranks=model.uses_ranks)


def check_names(tree: Hierarchy, names: tuple[str, ...]) -> None:
    """Variables go by name where both sides have names, and otherwise by position."""
    if len(names) != len(tree.names):
        raise InputError(
            f"The tree has {len(tree.names):,} variables, and the data {len(names):,}."
        )
    if names == tuple(tree.names):
        return
    if sorted(names) == sorted(tree.names):
        raise InputError("The table's variables are in another order. Pass the clustered table.")
    if are_labels(names) and are_labels(tree.names):
        own, other = next(pair for pair in zip(tree.names, names, strict=True) if len({*pair}) > 1)
        raise InputError(
            f"The data has other variables than the tree, such as {other!r} where the tree has "
            f"{own!r}. Pass the clustered table."
        )
