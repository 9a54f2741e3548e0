"""Broad variation: what batches, growth rate or replicates add to nearly every variable.

A large module is a strong component of the table too. It differs in that most variables have no
part in it, so the strong components are turned to their sparsest axes, and each axis counts only
for what its typical variable has of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Bools, Floats
from ..utils.threads import symmetric_blas

# Under this many variables, a module and a hidden factor look alike.
MIN_VARIABLES = 50
# Directions under this share of the mean variance are mostly measurement error, and stay small.
_RIDGE = 1 / 3
_MAX_TURNED, _TURNS, _FILLS = 48, 20, 15
_MAX_PAIRED, _BY_TURNING, _CLEAR = 400, 1.5, 1.25
# The lower quartile of a standard normal number's size, and the median of those under 2.5.
_QUARTILE, _TRIMMED_MEDIAN = 0.3186, 0.6647

Spectrum = Callable[[Floats], tuple[Floats, Floats]]


class Components(NamedTuple):
    """The principal components of some profiles."""

    variances: Floats
    """Falling."""
    directions: Floats
    """Samples x components."""
    edge: float
    """The largest variance that noise would give."""
    sources: Floats
    """Variables x strong components: orthonormal, and turned to be sparse."""
    mixing: Floats
    """Times `sources`, this gives the strong components."""

    @property
    def typical(self) -> Floats:
        """Each source's deviation among the variables that it does not single out; 1 for all."""
        variables, count = self.sources.shape
        sizes = np.sort(np.abs(self.sources), axis=0).T * variables**0.5
        found = np.array([_deviation(each, each[variables // 4] / _QUARTILE) for each in sizes])
        # Turning alone makes a broad axis look a little sparse; sparing that would make a module.
        return np.where(found < 1 - _BY_TURNING * (count / variables) ** 0.5, found, 1.0)

    def broad(self) -> tuple[Floats, Floats]:
        """The variances and directions that are left without the modules."""
        count = len(self.mixing)
        dense = self.mixing * self.typical[:, None]
        variances, turn = np.linalg.eigh(dense.T @ dense)
        least = self.variances[count] if count < len(self.variances) else self.edge
        return (
            np.concatenate((np.maximum(variances, least), self.variances[count:])),
            np.hstack((self.directions[:, :count] @ turn, self.directions[:, count:])),
        )


def spectrum(rows: Floats) -> tuple[Floats, Floats]:
    """The rising eigenvalues of ``rows @ rows.T``, and its eigenvectors as columns."""
    with symmetric_blas(len(rows)):
        products = rows @ rows.T
    values, vectors = np.linalg.eigh(products)
    return values, vectors


def principal_components(profiles: Floats, solve: Spectrum = spectrum) -> Components:
    """Of the variables that vary, of which there must be some."""
    rows = profiles if (varies := profiles.any(axis=1)).all() else profiles[varies]
    wide = len(rows) >= rows.shape[1]
    variances, vectors = solve(rows.T if wide else rows)
    kept = np.count_nonzero(variances > 1e-10 * variances[-1])
    variances, vectors = variances[::-1][:kept], np.ascontiguousarray(vectors[:, ::-1][:, :kept])
    directions = vectors if wide else rows.T @ (vectors / np.sqrt(variances))
    # By Marchenko and Pastur's law, from the median.
    ratio = min(rows.shape) / max(rows.shape)
    edge = float(np.median(variances)) * (1 + ratio**0.5) ** 2 / (1 - ratio / 3)
    strong = np.sqrt(variances[variances > edge][:_MAX_TURNED])
    loadings = rows @ (directions[:, : len(strong)] / strong)
    turn = _varimax(loadings)
    return Components(variances, directions, edge, loadings @ turn, turn.T * strong)


def _varimax(loadings: Floats) -> Floats:
    turn = np.eye(loadings.shape[1])
    for _ in range(_TURNS if len(turn) > 1 else 0):
        turned = loadings @ turn
        left, _, right = np.linalg.svd(loadings.T @ (turned * (turned**2 - 1 / len(turned))))
        turn = left @ right
    return turn


def variance_inflation(
    profiles: Floats, freedom: int, found: Components | None = None, solve: Spectrum = spectrum
) -> float:
    """How many times the variance of unrelated variables' correlations is that of chance.

    Dependent samples, or samples of unequal noise, are worth so many times fewer.
    """
    rows = np.flatnonzero(profiles.any(axis=1))
    if len(rows) < MIN_VARIABLES:
        return 1.0
    found = found or principal_components(profiles, solve)
    # An order of their own makes the choice the same however the input was ordered.
    picked = np.argsort(np.round(np.abs(profiles[rows, 0]) * 1e3 % 1, 6))[:_MAX_PAIRED]
    sources = found.sources[picked]
    typical = found.typical
    singled_out = (np.abs(sources) * len(rows) ** 0.5 > 3 * typical) & (typical < 1)
    modules = (sources * singled_out) @ found.mixing
    left = profiles[rows[picked]] - modules @ found.directions[:, : len(found.mixing)].T
    left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-9)
    pairs = np.abs(left @ left.T)[np.triu_indices(len(left), 1)]
    heights = np.sort(np.arctanh(np.minimum(pairs, 1 - 1e-12)))
    chance = max(freedom - 2.3, 1) ** -0.5  # Fisher's z, as its middle has it.
    return max((_deviation(heights, chance) / chance) ** 2, 1.0)


def _deviation(sizes: Floats, guess: float) -> float:
    """That of the normal bulk of some sorted sizes, whatever lies beyond it."""
    for _ in range(12):
        guess = float(sizes[np.searchsorted(sizes, 2.5 * guess) // 2]) / _TRIMMED_MEDIAN
    return guess


def shrink_hidden_factors(profiles: Floats, found: Components, gaps: Bools) -> Floats:
    """Shrink each direction by its broad variance: a soft way to condition on hidden factors."""
    variances, directions = found.broad()
    samples = profiles.shape[1]
    # Unless variables far outnumber samples, most of the differences in variance are chance.
    chance = found.edge - float(np.median(found.variances))
    weights = (np.maximum(variances, chance) + _RIDGE * variances.sum() / samples) ** -0.5
    # A factor that ended as strong as the strongest noise would still lift some trio over it.
    weights[variances > _CLEAR * found.edge] *= min(1.0, 2 * (1 - chance / found.edge)) ** 0.5
    weights /= weights.max()
    rows = profiles
    if len(gappy := np.flatnonzero(gaps.any(axis=1) & profiles.any(axis=1))):
        # A gap filled with the mean would leave its share of the factors in the other cells.
        rows, part, holes = profiles.copy(), profiles[gappy], gaps[gappy]
        for _ in range(_FILLS):
            expected = (part @ directions * (1 - weights**2)) @ directions.T
            part = np.where(holes, expected + part.mean(axis=1, keepdims=True), part)
        rows[gappy] = part - part.mean(axis=1, keepdims=True)
    shrunk: Floats = rows - (rows @ directions * (1 - weights)) @ directions.T
    return shrunk
