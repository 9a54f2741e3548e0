"""Several studies as one table, whose correlations are the means of theirs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..backends.cpu import CpuBackend
from ..backends.interface import Backend
from ..data.standardise import standardise
from ..data.table import (
    Steps,
    Table,
    adjustments,
    get_numbers,
    select_samples,
    unadjusted_values,
    with_numbers,
)
from ..utils.arrays import AnyArray, Floats
from .dataset import InMemoryDataset, Permuted, Study, Weights


def pool(tables: Mapping[str, Table], samples: tuple[str, ...], *, ranks: bool) -> Table:
    """Stack tables of the same variables, so that each has an equal share of the variance."""
    each, sizes = list(tables.values()), [len(table.samples) for table in tables.values()]

    def stacked(blocks: Sequence[Floats]) -> Floats:
        values = np.vstack([standardise(block, copula=ranks).T for block in blocks])
        values *= (len(samples) / len(blocks)) ** 0.5
        values[np.vstack([np.isnan(block) for block in blocks])] = np.nan
        return values

    # The studies are covariates too, as each was centred by itself.
    designs = [
        np.column_stack([np.ones(size), *([] if table.design is None else [table.design])])
        for table, size in zip(each, sizes, strict=True)
    ]
    depths = [
        np.ones(size) if table.depths is None else table.depths
        for table, size in zip(each, sizes, strict=True)
    ]
    adjusted: Steps = {name: True for table in each for name in adjustments(table)}
    return Table(
        stacked([get_numbers(table) for table in each]),
        each[0].names,
        samples,
        steps=adjusted,
        design=_centred_basis(_block_diagonal(designs)),
        unadjusted=stacked([unadjusted_values(table) for table in each]) if adjusted else None,
        depths=np.concatenate(depths),
        studies=np.repeat(list(tables), sizes),
    )


def _block_diagonal(blocks: list[Floats]) -> Floats:
    from scipy.linalg import block_diag

    return np.asarray(block_diag(*blocks))


def _centred_basis(columns: Floats) -> Floats | None:
    basis, strengths, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return basis[:, strengths > 1e-8] if (strengths > 1e-8).any() else None


@dataclass(frozen=True, eq=False)
class PooledDataset(InMemoryDataset):
    """A table from `pool`. Samples are permuted, and scores standardised, within each study."""

    @cached_property
    def studies(self) -> Sequence[Study]:
        table, found = self.table, []
        assert table.studies is not None
        assert table.design is not None
        for name in dict.fromkeys(table.studies.tolist()):
            rows = np.flatnonzero(table.studies == name)
            design = _centred_basis(table.design[rows])
            own = replace(select_samples(table, rows), design=design, studies=None)
            dataset = InMemoryDataset(own, time_series=self.time_series)
            samples = dataset.effective_samples
            inflation = dataset.variance_inflation(samples, CpuBackend())
            found.append(Study(name, rows, dataset, (samples - 2) / inflation + 2))
        return found

    @property
    def effective_samples(self) -> int:
        """That at which a null correlation varies as the mean of the studies' does."""
        variances = [1 / max(study.dataset.effective_samples - 1, 1) for study in self.studies]
        return round(len(variances) ** 2 / sum(variances)) + 1

    def scores(self, weights: Weights) -> AnyArray:
        scores = super().scores(weights)
        for study in self.studies:
            scores[study.rows] = standardise(scores[study.rows]).T * (len(study.rows) - 1) ** 0.5
        return scores

    def permutations(self, seed: int) -> Iterator[Permuted]:
        def permuted(draws: tuple[Permuted, ...], backend: Backend) -> tuple[Table, None]:
            values = np.vstack([draw(CpuBackend())[0].values for draw in draws])
            return with_numbers(self.table, values), None

        count = len(self.studies)
        each = [s.dataset.permutations(seed * count + i) for i, s in enumerate(self.studies)]
        for draws in zip(*each, strict=True):
            yield partial(permuted, draws)

    def artefact_warnings(self, levels: Floats) -> list[str]:
        return []  # Each study was screened. Here, a small one's samples would look like outliers.
