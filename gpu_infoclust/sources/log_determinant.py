"""The entropy function of jointly Gaussian variables."""

import copy
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..backends.cpu.gaussian import correlations
from ..backends.gaussian_minor import inverse_trace
from ..backends.interface import Backend, Oracle, Profiles
from ..backends.resident import DeviceRows
from ..data.table import (
    Table,
    align_square,
    get_numbers,
    on_host,
    require_all_samples,
    with_numbers,
)
from ..datasets.selection import as_dataset
from ..proof.forms import COPY, ILL_CONDITIONED, SINGULAR, Correlations, Definition, Samples
from ..solver.minor import Minor
from ..utils.arrays import EPS, Bools, Floats, Ints
from ..utils.errors import InputError, counted, listing
from ..utils.option_names import option
from . import singular
from .bias import gaussian_bias
from .checks import constant_notice
from .covariance import split_covariance
from .entropy_function import EntropyFunction
from .model import Attenuation, Model
from .rebasing import FromMatrix, FromRows


class LogDeterminant(EntropyFunction):
    """Half that of a correlation matrix, which is held whole or made from profiles on demand."""

    _correlation: Profiles | Floats
    _variances: Floats | None = None
    _freedom: int
    _constant: Bools
    _first: Ints
    _closed = False
    provisional = False
    _shared: tuple[Ints, Floats] | None = None

    @classmethod
    def from_samples(
        cls, table: Table, change: Attenuation, *, copula: bool, held: DeviceRows | None = None
    ) -> "LogDeterminant":
        """Of the table's correlations, those of its normal scores, or those of `held`."""
        if held is not None and held.infinite:
            get_numbers(on_host(table))  # Raises, with the place.
        values, self = table.values if held is not None else get_numbers(table), cls()
        if len(values) < 3:
            raise InputError(
                f"Correlations need at least 3 samples, and the table has {len(values)}. "
                "Add samples, or check that the table is the right way round."
            )
        if copula:
            require_all_samples(table, "The copula model")
        rows: Floats | DeviceRows
        dataset = as_dataset(with_numbers(table, values), ranks=copula)
        if held is not None:
            rows, self._constant, imputed = held, ~held.varies, held.n_missing
        else:
            rows = dataset.profiles
            self._constant = ~np.asarray(rows.any(axis=1))
            imputed = int(np.isnan(values).sum(axis=0)[~self._constant].sum())
        self.names, self._freedom = table.names, dataset.degrees_of_freedom
        self._correlation, self._first = Profiles(rows, *change), np.arange(len(rows))
        if not change.shrinkage:
            self._first = singular.originals_of_profiles(rows, ~self._constant)
        self.model = Model(
            "copula" if copula else "gaussian", dataset.n_samples, table.steps, change
        )
        self._closed = not copula and len(rows) < len(values) and singular.is_closed(values)
        self.notices = table.notices + self._degenerate_notices()
        if imputed:
            self.notices += (
                f"Filled {counted(imputed, 'missing value')} with the variable's mean.",
            )
        return self

    @classmethod
    def on_backend(
        cls, table: Table, change: Attenuation, backend: Backend, *, copula: bool
    ) -> "LogDeterminant":
        """`from_samples`, standardised where the work will be done. Ranks are the host's work."""
        held = as_dataset(table, ranks=copula).device_profiles(backend)
        table = on_host(table) if held is None else table
        return cls.from_samples(table, change, copula=copula, held=held)

    @classmethod
    def from_covariance(cls, table: Table, change: Attenuation) -> "LogDeterminant":
        """Of a matrix that is given outright."""
        self = cls()
        self.names, self.model = table.names, Model("covariance", attenuation=change)
        self._correlation, variances = split_covariance(align_square(table), *change)
        self._constant = variances == 0
        self._variances = np.where(self._constant, 1.0, variances)
        self._first = singular.originals_of_matrix(self._correlation)
        self.notices = table.notices + self._degenerate_notices()
        return self

    def attenuated(self, change: Attenuation, *, provisional: bool = False) -> "LogDeterminant":
        """With another power or shrinkage. Copies stay merged at an infinite level.

        A provisional one also counts as singular if the exact method would stall on it.
        """
        assert isinstance(self._correlation, Profiles)
        changed = copy.copy(self)
        changed._correlation = Profiles(self._correlation.rows, *change)
        changed.model, changed.provisional = replace(self.model, attenuation=change), provisional
        return changed

    def workable_attenuation(self) -> Attenuation:
        """One under which a wide table's matrix is regular, and sparse enough to solve quickly."""
        assert isinstance(self._correlation, Profiles)
        return singular.sparse_attenuation(
            np.asarray(self._correlation.rows)[np.unique(self._first)]
        )

    def _degenerate_notices(self) -> tuple[str, ...]:
        notices = constant_notice(self.names, np.flatnonzero(self._constant))
        copies = np.flatnonzero(self._first != np.arange(len(self.names)))
        if len(copies):
            involved = [self.names[v] for v in np.union1d(copies, self._first[copies])]
            notices += (
                f"Copies or mirror images, merged at an infinite level: {listing(involved, 10)}.",
            )
        return notices

    @property
    def device(self) -> int | None:
        rows = self._correlation.rows if isinstance(self._correlation, Profiles) else None
        return rows.device_index if isinstance(rows, DeviceRows) else None

    def oracle(self, backend: Backend) -> Oracle:
        oracle = backend.gaussian(self._correlation)
        oracle.backend = backend
        return oracle

    def definition(self) -> Definition:
        model = self._correlation
        return self.defined_by(
            Samples(*model.on_host()) if isinstance(model, Profiles) else Correlations(model)
        )

    def exact_bytes(self, count: int) -> float:
        # The matrix, two of its minors and a factor. One flat layer can take more, for its corral.
        return 8.0 * count * (4.5 * count + (self.model.samples or 0))

    def picture(self, pools: Ints) -> tuple[Floats, str]:
        if isinstance(self._correlation, Profiles):
            return super().picture(pools)
        means = (pools == np.arange(pools.max() + 1)[:, None]) / np.bincount(pools)[:, None]
        return means @ self._correlation @ means.T, "correlation"

    def originals(self) -> Ints:
        return self._first

    def bias(self, count: int | None = None) -> float:
        if not self.model.is_sampled:
            return 0.0
        free = np.count_nonzero(~self._constant & (self._first == np.arange(len(self.names))))
        return gaussian_bias(min(int(free), count or len(self.names)), self._freedom)

    def chains(self, oracle: Oracle, variables: Ints, bounds: Ints) -> Floats:
        """A variable that the earlier ones determine has entropy -inf, as have all after it."""
        terms = oracle.chains(variables, bounds)
        determined = ~(terms > 0.5 * math.log2(COPY))
        if determined.any():
            for start, stop in pairwise(bounds):
                terms[start:stop][np.logical_or.accumulate(determined[start:stop])] = -np.inf
        if self._variances is not None:
            terms += (np.log2(self._variances) / 2)[variables]
        return terms

    def minor(self, oracle: Oracle, variables: Ints) -> Minor:
        if self._is_data():
            varying, samples = variables[~self._constant[variables]], self._freedom
            if len(varying) >= samples:
                raise self._singular(varying[:samples], f"{samples:,} samples are too few, so ")
        minor = oracle.minor(variables)
        regular = (trace := inverse_trace(minor)) < SINGULAR
        if self.provisional and (not regular or singular.would_stall(minor.shared())):
            raise singular.SingularError("The covariance is singular, or nearly so.")
        if not regular:
            raise self._singular(variables, "")
        self._shared = variables, minor.shared()
        if trace > ILL_CONDITIONED:
            self.imprecise = True
            rebase, make = (FromRows, self._rows) if self._is_data() else (FromMatrix, self._matrix)
            minor.rebase = rebase(oracle.backend, lambda own: make(variables[own]))
        return minor

    def _is_data(self) -> bool:
        return isinstance(self._correlation, Profiles) and self.model.attenuation == Attenuation()

    def _rows(self, variables: Ints) -> Floats:
        """Rows whose inner products are the data's correlations."""
        assert isinstance(self._correlation, Profiles)
        own = np.eye(len(variables))[:, self._constant[variables]]
        return np.hstack((self._correlation.rows[variables], own))

    def _matrix(self, variables: Ints) -> Floats:
        if isinstance(self._correlation, Profiles):
            return correlations(*self._correlation.on_host(variables), np.arange(len(variables)))
        return self._correlation[np.ix_(variables, variables)]

    def near_dependence(self, own_levels: Floats) -> str | None:
        if self._shared is None:
            return None
        variables, shared = self._shared
        # What a variable shares with all the others, beyond its tightest cluster and beyond chance.
        beyond = shared - own_levels[variables]
        if self._is_data():
            beyond += math.log(1 - (~self._constant[variables]).sum() / self._freedom, 4)
        closed = self._closed and self._is_data()
        return singular.near_warning([self.names[v] for v in variables], beyond, closed=closed)

    def rounding(self, sets: Ints, terms: Floats) -> Floats:
        least: Floats = terms.min(axis=1)
        if len(failed := np.flatnonzero(~(least > -0.5 * math.log2(SINGULAR)))):
            raise self._singular(sets[failed[0]], "")
        return np.exp2(-2 * least) * (16 * EPS * len(sets.T))

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return 16 * EPS * np.exp2(2 * information)

    def _singular(self, variables: Ints, cause: str) -> InputError:
        matrix = self._matrix(variables)
        first, *others = (self.names[v] for v in variables[singular.dependent_set(matrix)])
        dependence = f"{cause}{first!r} is a linear combination of {listing(others)}"
        remedy = f"Drop one of them, or set {option('shrinkage', 0.05)}"
        if isinstance(self._correlation, Profiles) and len(variables) >= self._freedom:
            power, shrinkage = self.workable_attenuation()
            remedy = f"Set {option('power', power)} and {option('shrinkage', shrinkage)}"
        error = singular.SingularError(
            f"The covariance is singular: {dependence}. {singular.CLOSED * self._closed}{remedy}."
        )
        error.dependence = dependence
        return error
