"""Random genes that match a module's in expression, and in their loadings on broad factors."""

from typing import NamedTuple

import numpy as np

from ..data.standardise import standardise
from ..data.table import unadjusted_values
from ..datasets.dataset import Dataset
from ..preprocessing.covariates import column_means
from ..preprocessing.hidden_factors import principal_components
from ..preprocessing.thresholds import CLEAR_OF_NOISE, MIN_TO_ADJUST
from ..utils.arrays import Floats, Ints
from .thresholds import BROAD_FACTORS, MIN_STRATUM


def gene_features(dataset: Dataset, *, factors: bool) -> Floats:
    """Genes x features, each with a spread that says how closely it must be matched."""
    plain, loadings = dataset.unadjusted().profiles, np.empty((len(dataset.table.names), 0))
    if factors and np.count_nonzero(plain.any(axis=1)) >= MIN_TO_ADJUST:
        components = principal_components(plain)
        variances, directions = components.hidden()
        strongest = np.argsort(-variances)[:BROAD_FACTORS]
        broad = strongest[variances[strongest] > CLEAR_OF_NOISE * components.edge]
        loadings = plain @ directions[:, broad]
    # Pearson residuals have no mean, but their kurtosis rises as a gene's expression falls.
    cells = dataset.is_single_cell
    expression = dataset.kurtoses if cells else column_means(unadjusted_values(dataset.table))
    scores = standardise(expression[:, None], copula=True)[0] * len(expression) ** 0.5
    return np.column_stack((loadings, scores * loadings.std(axis=0).max(initial=1e-3) / 2))


class Stratum(NamedTuple):
    """Genes, and their two halves along the feature in which they differ the most."""

    genes: Ints
    halves: tuple["Stratum", ...]


def stratify(features: Floats, genes: Ints) -> Stratum:
    """A k-d tree of the genes."""
    spreads = features[genes].std(axis=0) if len(genes) >= 2 * MIN_STRATUM else np.zeros(0)
    if not spreads.any():
        return Stratum(genes, ())
    order = genes[np.argsort(features[genes, spreads.argmax()], kind="stable")]
    return Stratum(genes, tuple(stratify(features, half) for half in np.array_split(order, 2)))


def draw_matched(root: Stratum, members: Ints, draws: int, rng: np.random.Generator) -> Ints:
    """Draws x members: other genes, each from the finest stratum that has enough of them."""
    place = np.full(len(root.genes), -1)
    place[members] = np.arange(len(members))
    drawn, waiting = np.empty((draws, len(members)), np.int64), [root]
    while waiting:
        genes, halves = waiting.pop()
        own = place[genes][place[genes] >= 0]
        if not len(own):
            continue
        if halves and all((place[half.genes] >= 0).mean() <= 1 / 3 for half in halves):
            waiting += halves
            continue
        others = genes[place[genes] < 0] if 3 * len(own) <= len(genes) else genes
        fits = len(others) // len(own)  # So many draws come out of each permutation.
        permuted = rng.permuted(np.tile(others, (-(-draws // fits), 1)), axis=1)
        drawn[:, own] = permuted[:, : fits * len(own)].reshape(-1, len(own))[:draws]
    return drawn
