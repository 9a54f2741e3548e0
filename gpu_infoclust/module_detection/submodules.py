"""Submodules: groups of a module's genes that share information beyond its eigengene."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..backends.selection import BackendSelector
from ..data.standardise import unit_rows
from ..datasets.dataset import Dataset, Flipped, Weights
from ..preprocessing.strong_factors import random_signs, value_order
from ..utils.arrays import AnyArray, Bools, Floats, Ints, members_of, renumber
from ..utils.fdr import adjust_p_values
from ..utils.progress import Progress
from . import thresholds
from .assignment import correlation_p_values
from .consensus import keep_consensus
from .eigengenes import compute_eigengenes, fit_eigengenes
from .fisher_z import fisher_z
from .merging import merge_modules
from .neighbour_graph import (
    Neighbours,
    centres,
    graph_cores,
    largest_products,
    nearest_neighbours,
    shared_neighbour_graph,
)
from .options import ModuleOptions

DEPTH = 2
_MAX_DRAWS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Submodules:
    """The submodules of all modules, each one followed by its own."""

    paths: tuple[str, ...]
    """Such as "M3.2" and "M3.2.1", inside module 3."""
    labels: Ints
    """Depths x variables: the place in `paths` of each variable's submodule, or -1."""
    membership: Floats
    """Depths x variables: the correlation with that submodule's eigengene."""
    eigengenes: AnyArray
    """Samples x submodules."""
    correlations: Floats
    """The mean correlation among each one's variables, given its parent's eigengene."""
    fdrs: Floats
    """That of the median variable of each one's cores, in the permutation test."""

    @cached_property
    def members(self) -> list[Ints]:
        """Each one's variables, by falling membership."""
        groups = {row[each[0]]: each for row in self.labels for each in members_of(row)}
        return [
            groups[k][np.argsort(-np.abs(self.membership[depth, groups[k]]), kind="stable")]
            for k, depth in enumerate(self.depths)
        ]

    @property
    def depths(self) -> list[int]:
        """Each one's row of `labels`."""
        return [path.count(".") - 1 for path in self.paths]

    def smallest(self) -> list[str]:
        """The path of each variable's smallest submodule, or an empty text."""
        paths = (*self.paths, "")
        return [paths[k] for k in self.labels.max(axis=0)]


class _Split(NamedTuple):
    members: Ints
    correlation: float
    fdr: float


def find_submodules(
    dataset: Dataset,
    labels: Ints,
    options: ModuleOptions,
    selector: BackendSelector | None,
    progress: Progress,
) -> Submodules:
    """Split each module, and then each of its parts."""
    splitter, found = _Splitter(dataset, labels, options, selector), list[tuple[str, _Split]]()
    done = np.cumsum(np.bincount(labels + 1)[1:]) / np.sum(labels >= 0)
    for module, members in enumerate(members_of(labels)):
        for i, part in enumerate(splitter.split(members), 1):
            found.append((f"M{module}.{i}", part))
            for j, inner in enumerate(splitter.split(part.members), 1):
                found.append((f"M{module}.{i}.{j}", inner))
        progress(float(done[module]))
    nested = np.full((DEPTH, len(labels)), -1)
    for place, (path, part) in enumerate(found):
        nested[path.count(".") - 1, part.members] = place
    membership, weights = fit_submodule_eigengenes(dataset, nested)
    return Submodules(
        paths=tuple(path for path, _ in found),
        labels=nested,
        membership=membership,
        eigengenes=dataset.unadjusted().scores(weights),
        correlations=np.array([part.correlation for _, part in found]),
        fdrs=np.array([part.fdr for _, part in found]),
    )


def fit_submodule_eigengenes(dataset: Dataset, nested: Ints) -> tuple[Floats, Weights]:
    """`fit_eigengenes` at each depth, with the weights in the order of the paths."""
    fits = [fit_eigengenes(dataset, renumber(row), row >= 0) for row in nested]
    places = np.concatenate([np.unique(row[row >= 0]) for row in nested])
    weights = [each for _, own in fits for each in own]
    return np.array([membership for membership, _ in fits]), [weights[i] for i in places.argsort()]


def given_eigengene(
    profiles: Floats, missing: Bools, signs: Floats | None = None
) -> tuple[Floats, Floats]:
    """The residuals on the first component, times `signs` or their slopes'; and that component."""
    eigengene = compute_eigengenes(profiles, np.zeros(len(profiles), np.int64))[0]
    slopes, fitted = profiles @ eigengene, eigengene[None]
    if missing.any():  # Or genes that lack the same samples would share the imputed part.
        means = ~missing @ eigengene / (~missing).sum(axis=1).clip(1)
        fitted = np.where(missing, 0.0, eigengene - means[:, None])
        slopes = slopes / np.maximum((fitted**2).sum(axis=1), 1e-9)
    residuals = profiles - slopes[:, None] * fitted
    residuals[np.einsum("ij,ij->i", residuals, residuals) < 1e-12] = 0.0  # Not rounding errors.
    signs = np.where(slopes < 0, -1.0, 1.0) if signs is None else signs
    return unit_rows(residuals * signs[:, None]), eigengene


class _Splitter:
    """Clusters a group's residuals. All groups share one draw of random signs."""

    def __init__(
        self,
        dataset: Dataset,
        labels: Ints,
        options: ModuleOptions,
        selector: BackendSelector | None,
    ) -> None:
        self._dataset, self._missing, self._selector = dataset, dataset.missing_mask, selector
        self._min_size = max(options.min_size, thresholds.MIN_SIZE)
        self._samples = dataset.effective_samples - 1
        rows = int(np.bincount(labels + 1)[1:].max(initial=0)) + thresholds.NULL_GENES
        self._signs = random_signs((rows, dataset.profile_length), options.seed)
        self._ranks = np.argsort(value_order(dataset.profiles))

    def split(self, members: Ints) -> list[_Split]:
        """The significant parts of a module or a submodule, the largest first."""
        enough = max(thresholds.MIN_TO_SPLIT, self._min_size + 1)
        if len(members) < enough or self._samples < thresholds.MIN_SPLIT_SAMPLES:
            return []
        members = members[np.argsort(self._ranks[members])]
        residuals, given = given_eigengene(self._dataset.profiles[members], self._missing[members])
        neighbours = nearest_neighbours(residuals, self._selector)
        fdrs = self._test(neighbours, self._dataset.sign_flipped(members, residuals, given))
        significant = fdrs <= thresholds.SUBMODULE_FDR
        if significant.sum() < self._min_size:
            return []
        pairs, weights = shared_neighbour_graph(neighbours)
        kept, cores = significant[pairs].all(axis=1), np.full(len(members), -1)
        graph = int(significant.sum()), (np.cumsum(significant) - 1)[pairs[kept]], weights[kept]
        # Within a module, the spanning tree does as well as the exact hierarchy, and is faster.
        cores[significant] = graph_cores(*graph, self._min_size, exact=False)
        if cores.max() < 0:
            return []
        parts, labels = [], self._grow(residuals, cores, significant)
        labels = keep_consensus(residuals, labels, self._dataset.studies, self._min_size)
        for part in members_of(labels):
            if not (cores[part] >= 0).any():
                continue
            total, size = residuals[part].sum(axis=0), len(part)
            mean = float(total @ total - size) / (size * (size - 1))
            fdr = float(np.median(fdrs[part[cores[part] >= 0]]))
            parts += [_Split(members[part], mean, fdr)] * (size < len(members))
        return sorted(parts, key=lambda part: (-len(part.members), -part.correlation))

    def _grow(self, residuals: Floats, cores: Ints, significant: Bools) -> Ints:
        """Assign each gene that passed the test, or that correlates with a core, and merge."""
        labels = cores
        for _ in range(2):
            correlations = residuals @ centres(residuals, labels).T
            z = fisher_z(correlations.max(axis=1).clip(0))
            p_values = correlation_p_values(z, self._samples, correlations.shape[1] / 2)
            joins = significant | (adjust_p_values(p_values) <= thresholds.SUBMODULE_FDR)
            best = np.where(joins & (z > 0), correlations.argmax(axis=1), -1)
            labels = np.where(cores >= 0, cores, best)
        return merge_modules(residuals, labels, thresholds.SUBMODULE_MERGE, signed=True)

    def _test(self, neighbours: Neighbours, flip: Flipped) -> Floats:
        """For each gene, the FDR of how closely it correlates with its nearest neighbours."""
        size, most = len(neighbours.variables), thresholds.NULL_GENES
        draws, queries = min(-(-most // size), _MAX_DRAWS), min(size, most)
        null = flip(self._signs[: draws * size].reshape(draws, size, -1))
        products = (null[:, :queries] @ null.transpose(0, 2, 1)).reshape(-1, size)
        closeness = _closeness(largest_products(products, np.tile(np.arange(queries), draws)))
        return adjust_p_values(_tail_p_values(_closeness(neighbours), closeness))


def _closeness(neighbours: Neighbours) -> Floats:
    closeness: Floats = np.arctanh(neighbours.correlations.clip(-0.9999, 0.9999)).mean(axis=1)
    return closeness


def _tail_p_values(observed: Floats, null: Floats) -> Floats:
    """Empirical p-values, with an exponential tail fitted to the highest tenth of the null."""
    null = np.sort(null)
    start = null[-(tail := len(null) // 10) - 1]
    excess = np.maximum(observed - start, 0.0) / max(float(null[-tail:].mean() - start), 1e-9)
    empirical = 1 - np.searchsorted(null, observed) / len(null)
    return np.where(observed > start, tail / len(null) * np.exp(-excess), empirical)
