"""Discrete variables of which only the pairs' count tables were kept."""

import numpy as np

from ..backends.interface import Backend, Oracle, discrete_noise
from ..datasets.dataset import Dataset
from ..proof.forms import Correlations, Definition
from ..utils.arrays import Floats, Ints
from ..utils.threads import slices
from .entropy_function import EntropyFunction
from .model import Binning, Model

BINS = 3


def pairwise_information(over: Floats, samples: int) -> Floats:
    """Each pair's, in bits, from one triangle of how many samples are over each two edges.

    The rows of `over` are every variable's lower edge, and then every variable's upper edge.
    """
    n, terms = len(over) // (BINS - 1), np.arange(samples + 1.0) / samples
    terms *= -np.log2(np.maximum(terms, 1e-300))
    alone = np.vstack((np.full(n, samples), np.diag(over).reshape(-1, n), np.zeros(n)))
    entropies = terms[(alone[:-1] - alone[1:]).astype(np.int64)].sum(axis=0)
    joint = np.empty((n, n))
    both = over.reshape(BINS - 1, n, BINS - 1, n)
    for part in slices(n, 2**17 // n):
        table = np.zeros((BINS + 1, part.stop - part.start, BINS + 1, n), np.int64)
        table[1:-1, :, 1:-1] = np.maximum(both[:, part], both[..., part].transpose(2, 3, 0, 1))
        table[0], table[:, :, 0] = alone, alone[:, part, None]
        joint[part] = terms[np.diff(np.diff(table, axis=0), axis=2)].sum(axis=(0, 2))
    information: Floats = np.maximum(entropies + entropies[:, None] - joint, 0.0)
    return (information + information.T) / 2


class PairInformation(EntropyFunction):
    """Only pairs have a meaning here, so only the tree method applies."""

    def __init__(self, dataset: Dataset) -> None:
        table, information = dataset.table, dataset.pairwise_information
        assert information is not None
        self.names, self.notices = table.names, table.notices
        binning = Binning(BINS, False, "quantile", False)
        self.model = Model("discrete", dataset.n_samples, table.steps, binning=binning)
        # The correlations of Gaussian pairs that share as much, for any back end to search.
        self._matrix = np.sqrt(-np.expm1(-np.log(4) * information))
        np.fill_diagonal(self._matrix, 1.0)

    def oracle(self, backend: Backend) -> Oracle:
        return backend.gaussian(self._matrix)

    def exact_bytes(self, count: int) -> float:
        return 0.0

    def definition(self) -> Definition:
        return self.defined_by(Correlations(self._matrix))

    def pair_rounding(self, pairs: Ints, information: Floats) -> Floats:
        return 4 * discrete_noise(information, BINS**2)
