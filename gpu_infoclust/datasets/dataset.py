"""`Dataset`: all that clustering, module detection and output may ask of preprocessed data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from ..backends.interface import Backend
from ..backends.resident import DeviceRows
from ..data.device_array import DeviceValues
from ..data.quantise import to_numeric
from ..data.standardise import standardise, unit_rows
from ..data.table import (
    SufficientStatistics,
    Table,
    adjustments,
    degrees_of_freedom,
    get_numbers,
    sample_columns,
    unadjusted_values,
    with_numbers,
)
from ..preprocessing import diagnostics
from ..preprocessing.hidden_factors import Components, principal_components, variance_inflation
from ..preprocessing.prewhitening import cosine_transform
from ..preprocessing.quality_control import first_copies
from ..preprocessing.thresholds import CLEAR_OF_NOISE
from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.errors import DataWarning, InputError
from ..utils.option_names import named, option
from ..utils.threads import slices
from .permutation import Permutations
from .time_series import find_autocorrelation, spectral_inflation

Weights = Sequence[tuple[Ints, Floats]]
"""For each score, some variables and the weights of their z-scores."""

Permuted = Callable[[Backend], tuple[Table, DeviceRows | None]]
"""Gives a permuted table; or the original and its permuted profiles, if a GPU makes those."""

Flipped = Callable[[Floats], Floats]
"""Takes random signs, draws x variables x profile length, and gives as many null profiles."""


@dataclass(frozen=True, eq=False)
class Dataset(ABC):
    """A preprocessed table, whether or not its samples are all in memory."""

    table: Table
    """What is clustered and drawn. Compute on the members below, and not on its values."""
    ranks: bool = False
    """Whether to correlate normal scores of the ranks. Pearson residuals of cells never are."""
    time_series: bool = field(default=False, kw_only=True)
    """Whether null data must preserve the autocorrelation along the samples."""
    is_single_cell: ClassVar[bool] = False
    """For output only: its wording, its colours and where the scores are saved."""
    max_permutations: ClassVar[int] = 100

    @property
    @abstractmethod
    def n_samples(self) -> int:
        """How many samples the correlations are estimated from."""

    @property
    def degrees_of_freedom(self) -> int:
        """The number of samples, less the covariates that were regressed out."""
        return self.n_samples - len(self.table.samples) + degrees_of_freedom(self.table)

    @property
    @abstractmethod
    def effective_samples(self) -> int:
        """The sample size that significance tests assume."""

    @property
    @abstractmethod
    def profiles(self) -> Floats:
        """A row of unit length for each variable, whose dot products are the correlations."""

    @property
    @abstractmethod
    def profile_length(self) -> int:
        """The length of those rows, without computing them."""

    @property
    @abstractmethod
    def missing_mask(self) -> Bools:
        """Which entries of `profiles` stand for missing values."""

    @property
    @abstractmethod
    def kurtoses(self) -> Floats:
        """Each variable's kurtosis."""

    @property
    def pairwise_information(self) -> Floats | None:
        """Each pair's discrete mutual information, if that is all that was kept of the counts."""
        return None

    @property
    def scored(self) -> Table:
        """A table whose samples are the rows of `scores`. It may have no variables."""
        return self.table

    @abstractmethod
    def scores(self, weights: Weights) -> AnyArray:
        """Samples x scores: weighted sums of the variables' z-scores."""

    @abstractmethod
    def permutations(self, seed: int) -> Iterator[Permuted]:
        """Null data sets, in which each variable's samples are permuted independently."""

    @abstractmethod
    def all_samples(self) -> Table:
        """A table with every sample, for resampling. It raises if they cannot be had."""

    @abstractmethod
    def sign_flipped(self, members: Ints, residuals: Floats, given: Floats) -> Flipped:
        """Null versions of some variables' residuals on the profile `given`."""

    def device_profiles(self, backend: Backend) -> DeviceRows | None:
        """The profiles, if the back end can compute them where it works."""
        return None

    def standardise_on(self, backend: Backend) -> None:
        """Have the back end compute `profiles`, if it can and they are still needed."""
        if "profiles" not in vars(self) and (rows := self.device_profiles(backend)) is not None:
            vars(self)["profiles"] = np.asarray(rows)

    def variance_inflation(self, freedom: int, backend: Backend) -> float:
        """How many times smaller the effective sample size is than this one."""
        return variance_inflation(self.profiles, freedom, solve=backend.spectrum)

    def advice(self, *, linear_model: bool) -> tuple[str, ...]:
        """Notices if the values seem to lack a preprocessing step."""
        return ()

    def artefact_warnings(self, levels: Floats) -> list[str]:
        """Warnings if an artefact drives a tree whose variables first join at these levels."""
        return []

    @property
    def studies(self) -> Sequence["Study"]:
        """Those that a consensus has pooled."""
        return ()

    def autocorrelation(self) -> str | None:
        """The evidence, if the samples look like a time series."""
        return None

    def as_time_series(self) -> Self:
        """With a null that preserves autocorrelation."""
        return replace(self, time_series=True)

    def unadjusted(self) -> Self:
        """Before the adjustment for hidden factors, as the trait of interest is often one."""
        return self._unadjusted if adjustments(self.table) else self

    @cached_property
    def _unadjusted(self) -> Self:
        steps = {k: v for k, v in self.table.steps.items() if k not in adjustments(self.table)}
        table = with_numbers(replace(self.table, steps=steps), unadjusted_values(self.table))
        return replace(self, table=table)

    def detached(self) -> Self:
        """Without caches or open files, to be kept in a result."""
        return replace(self)


class Study(NamedTuple):
    """One table of a consensus."""

    name: str
    rows: Ints
    """Where its samples are among all."""
    dataset: Dataset
    samples: float
    """The effective number, given its hidden factors and any autocorrelation."""


@dataclass(frozen=True, eq=False)
class InMemoryDataset(Dataset):
    """A table that holds every sample."""

    components: Components | None = None
    """Those of the unadjusted profiles, if they are known already."""

    def variance_inflation(self, freedom: int, backend: Backend) -> float:
        known = self.components if self.unadjusted() is self else None
        return variance_inflation(self.profiles, freedom, known, backend.spectrum)

    @property
    def n_samples(self) -> int:
        return len(self.table.samples)

    @property
    def effective_samples(self) -> int:
        distinct = len(np.unique(first_copies(unadjusted_values(self.table))))
        count = self.degrees_of_freedom - (self.n_samples - distinct)
        return (
            min(count, round(3 + (count - 3) / spectral_inflation(self.profiles)))
            if self.time_series
            else count
        )

    @cached_property
    def profiles(self) -> Floats:
        return standardise(self.table.values, copula=self.ranks)

    @property
    def profile_length(self) -> int:
        return self.n_samples

    @property
    def missing_mask(self) -> Bools:
        return np.isnan(unadjusted_values(self.table)).T

    @cached_property
    def kurtoses(self) -> Floats:
        parts = slices(len(self.profiles), 2**15 // self.n_samples)
        squares = (self.profiles[part] ** 2 for part in parts)
        fourths = np.concatenate([np.einsum("ij,ij->i", each, each) for each in squares])
        return np.asarray(np.round(fourths * self.n_samples, 9))

    def scores(self, weights: Weights) -> AnyArray:
        sums = np.array([own @ self.profiles[members] for members, own in weights])
        return sums.reshape(-1, self.n_samples).T * math.sqrt(self.n_samples - 1)

    def permutations(self, seed: int) -> Iterator[Permuted]:
        # An order that depends on the values alone makes the result independent of the input's.
        order = np.lexsort((np.round(self.profiles[:, 0] ** 2, 9), self.kurtoses))
        source = Permutations(self.table, order, seed, self.profiles if self.time_series else None)

        def permuted(picks: AnyArray, backend: Backend) -> tuple[Table, DeviceRows | None]:
            if not self.ranks and (rows := source.held(picks, backend)) is not None:
                return self.table, rows
            return with_numbers(self.table, source.values(picks)), None

        while True:
            yield partial(permuted, source.drawn())

    def all_samples(self) -> Table:
        return self.table

    def sign_flipped(self, members: Ints, residuals: Floats, given: Floats) -> Flipped:
        # Null residuals must lack the same degrees of freedom as the real ones.
        known = [np.full(self.n_samples, self.n_samples**-0.5), given]
        design = () if self.table.design is None else self.table.design.T
        # The adjustment leaves a little of the hidden factors in every gene, and flipping samples
        # would spread that thin. So each factor's part is flipped whole.
        axes = np.linalg.qr(np.column_stack((*known, *design, self._hidden_directions)))[0]
        if self.time_series:  # Random signs then keep each residual's spectrum.
            axes, residuals = cosine_transform(axes.T).T, cosine_transform(residuals)
        axes, rows = axes.astype(np.float32), residuals.astype(np.float32)
        factors = axes[:, len(known) + len(design) :]
        rest = rows - (loadings := rows @ factors) @ factors.T
        lengths = np.linalg.norm(rest, axis=1, keepdims=True)

        def flip(signs: Floats) -> Floats:
            flipped = rest * signs
            flipped = unit_rows(flipped - flipped @ axes @ axes.T) * lengths
            return np.asarray(flipped + (loadings * signs[..., : factors.shape[1]]) @ factors.T)

        return flip

    @cached_property
    def _hidden_directions(self) -> Floats:
        """Samples x the clear hidden factors that the table was adjusted for."""
        if (plain := self.unadjusted()) is self:
            return np.empty((self.n_samples, 0))
        components = self.components or principal_components(plain.profiles)
        variances, directions = components.hidden()
        return directions[:, variances > CLEAR_OF_NOISE * components.edge]

    def device_profiles(self, backend: Backend) -> DeviceRows | None:
        if self.ranks:
            return None
        values = self.table.values
        usable = isinstance(values, DeviceValues) or values.dtype == np.float64
        resident = backend.resident(values if usable else get_numbers(self.table))
        return resident.profiles() if resident else None

    def advice(self, *, linear_model: bool) -> tuple[str, ...]:
        return diagnostics.table_advice(self.table, linear_model=linear_model)

    def artefact_warnings(self, levels: Floats) -> list[str]:
        return diagnostics.artefact_warnings(self.table, levels)

    def autocorrelation(self) -> str | None:
        table = to_numeric(self.table) if self.table.values.dtype == object else self.table
        values = table.values if table.unadjusted is None else table.unadjusted
        return find_autocorrelation(standardise(sample_columns(values, 1000)))


class CellReader(Protocol):
    """Reads the cells again, from the file or matrix that they came from."""

    def scores(self, weights: Floats) -> AnyArray:
        """Cells x scores, from genes x scores of weights for the z-scores."""

    def z_scores(self) -> Floats:
        """Cells x genes."""


@dataclass(frozen=True, eq=False)
class StreamedDataset(Dataset):
    """Single cells, kept as sufficient statistics. Its table has a subsample, for display."""

    cells: Table | None = None
    """Every cell's name and position, if there are scores for every cell."""
    reader: CellReader | None = None
    is_single_cell = True
    max_permutations = 1

    @property
    def _statistics(self) -> SufficientStatistics:
        assert self.table.moments
        return self.table.moments

    @property
    def n_samples(self) -> int:
        return self._statistics.samples

    @property
    def effective_samples(self) -> int:
        return self._statistics.shuffled_samples

    @property
    def profiles(self) -> Floats:
        return self._statistics.profiles

    @property
    def profile_length(self) -> int:
        return len(self.profiles.T)

    @property
    def missing_mask(self) -> Bools:
        return np.zeros(self.profiles.shape, np.bool_)

    @property
    def kurtoses(self) -> Floats:
        return self._statistics.kurtoses

    @property
    def pairwise_information(self) -> Floats | None:
        pairs = self._statistics.information
        return None if pairs is None else pairs[0]

    @property
    def scored(self) -> Table:
        return self.cells or self.table

    def scores(self, weights: Weights) -> AnyArray:
        dense = dense_weights(weights, len(self.table.names))
        return self.reader.scores(dense) if self.reader else self.table.values @ dense

    def permutations(self, seed: int) -> Iterator[Permuted]:
        yield lambda _: (replace(self.table, moments=self._statistics.permuted()), None)

    def all_samples(self) -> Table:
        if self.reader is None or self.pairwise_information is not None:
            raise InputError(
                f"{named('stability')} resamples the cells, and only their pairwise statistics "
                "were kept. Give it to analyze, with the cells themselves and the Gaussian model."
            )
        return Table(self.reader.z_scores(), self.table.names, self.scored.samples)

    def sign_flipped(self, members: Ints, residuals: Floats, given: Floats) -> Flipped:
        # The cells were permuted once. Signs on that triangular root give further null draws.
        return partial(np.multiply, self._statistics.shuffled[members].astype(np.float32))

    def as_time_series(self) -> Self:
        raise not_a_time_series()

    def detached(self) -> Self:
        return replace(self, reader=None)


def not_a_time_series() -> InputError:
    """The error for single cells."""
    return InputError(
        f"{named('time_series')} cannot apply to single cells, which have no order. Leave it out; "
        f"or, if the samples are time points, analyze with {option('kind', 'counts')} or "
        f"{option('kind', 'log')}."
    )


def autocorrelation_warnings(dataset: Dataset) -> list[Warning]:
    """For callers who have not said whether the samples are a time series."""
    if not (evidence := dataset.autocorrelation()):
        return []
    text = (
        f"The samples are autocorrelated, as in a time series: {evidence}. The permutation test "
        f"and the trait tests then give false findings. Use {option('time_series', True)}, or "
        f"{option('time_series', False)} if the order means nothing."
    )
    return [DataWarning(text)]


def dense_weights(weights: Weights, variables: int) -> Floats:
    """The same weights as a matrix of variables x scores."""
    dense = np.zeros((variables, len(weights)))
    for column, (members, own) in zip(dense.T, weights, strict=True):
        column[members] = own
    return dense
