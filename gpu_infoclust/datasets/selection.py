"""Picking the implementation of `Dataset`."""

from ..data.table import Table
from .dataset import Dataset, InMemoryDataset, StreamedDataset
from .pooled import PooledDataset


def as_dataset(table: Table, *, ranks: bool = False) -> Dataset:
    """The implementation that suits the table."""
    if table.studies is not None:
        return PooledDataset(table, ranks)
    return (StreamedDataset if table.moments else InMemoryDataset)(table, ranks)
