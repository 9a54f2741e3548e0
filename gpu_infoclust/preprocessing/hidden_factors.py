"""Hidden factors: the unwanted variation that batches or growth rate add to nearly every gene.

A large module is a strong principal component too, but most genes do not load on it. So the strong
components are rotated to be sparse (varimax), and each counts as a hidden factor only to the extent
of its typical gene's loading.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..utils.arrays import Bools, Floats
from ..utils.threads import serial_blas, slices, symmetric_blas
from . import thresholds

_VARIMAX_ITERATIONS = 20
_IMPUTATION_ITERATIONS = 15
_MAX_PAIRED = 400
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
    """Variables x strong components: orthonormal, and rotated to be sparse."""
    mixing: Floats
    """Times `sources`, this gives the strong components."""

    @property
    def typical(self) -> Floats:
        """The SD of each source's loadings outside its module; 1 if it has no module."""
        variables, count = self.sources.shape
        sizes = np.sort(np.abs(self.sources), axis=0).T * variables**0.5
        found = np.array([_deviation(each, each[variables // 4] / _QUARTILE) for each in sizes])
        # Rotation alone makes a hidden factor look a little sparse, which is no module.
        margin = thresholds.ROTATION_SPARSITY * (count / variables) ** 0.5
        return np.where(found < 1 - margin, found, 1.0)

    def hidden(self) -> tuple[Floats, Floats]:
        """The variances and directions that are left without the modules."""
        count = len(self.mixing)
        dense = self.mixing * self.typical[:, None]
        variances, rotation = np.linalg.eigh(dense.T @ dense)
        least = self.variances[count] if count < len(self.variances) else self.edge
        return (
            np.concatenate((np.maximum(variances, least), self.variances[count:])),
            np.hstack((self.directions[:, :count] @ rotation, self.directions[:, count:])),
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
    strong = np.sqrt(variances[variances > edge][: thresholds.MAX_ROTATED])
    loadings = rows @ (directions[:, : len(strong)] / strong)
    with serial_blas():  # On a busy machine, each of its small products would wait for a thread.
        rotation = _varimax(loadings)
    return Components(variances, directions, edge, loadings @ rotation, rotation.T * strong)


def _varimax(loadings: Floats) -> Floats:
    rotation = np.eye(loadings.shape[1])
    for _ in range(_VARIMAX_ITERATIONS if len(rotation) > 1 else 0):
        gradient = np.zeros_like(rotation)
        for part in slices(len(loadings), 1024):  # Strips stay in the cache.
            rotated = loadings[part] @ rotation
            gradient += loadings[part].T @ (rotated * (rotated * rotated - 1 / len(loadings)))
        left, _, right = np.linalg.svd(gradient)
        rotation = left @ right
    return rotation


def variance_inflation(
    profiles: Floats, freedom: int, found: Components | None = None, solve: Spectrum = spectrum
) -> float:
    """How many times the variance of unrelated variables' correlations exceeds the nominal one.

    Dependent samples, or samples of unequal noise, reduce the effective sample size by this factor.
    """
    rows = np.flatnonzero(profiles.any(axis=1))
    if len(rows) < thresholds.MIN_TO_ADJUST:
        return 1.0
    found = found or principal_components(profiles, solve)
    # An order that depends on the values alone makes the choice independent of the input's.
    picked = np.argsort(np.round(np.abs(profiles[rows, 0]) * 1e3 % 1, 6))[:_MAX_PAIRED]
    sources = found.sources[picked]
    typical = found.typical
    large = np.abs(sources) * len(rows) ** 0.5 > thresholds.MODULE_LOADING * typical
    modules = (sources * (large & (typical < 1))) @ found.mixing
    left = profiles[rows[picked]] - modules @ found.directions[:, : len(found.mixing)].T
    left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-9)
    pairs = np.abs(left @ left.T)[np.triu_indices(len(left), 1)]
    heights = np.sort(np.arctanh(np.minimum(pairs, 1 - 1e-12)))
    nominal = max(freedom - 2.3, 1) ** -0.5  # The SD of Fisher's z, as fitted to its centre.
    return max((_deviation(heights, nominal) / nominal) ** 2, 1.0)


def _deviation(sizes: Floats, guess: float) -> float:
    """A robust SD, from sorted absolute values: that of their normal bulk, ignoring the tail."""
    for _ in range(12):
        guess = float(sizes[np.searchsorted(sizes, 2.5 * guess) // 2]) / _TRIMMED_MEDIAN
    return guess


def shrink_hidden_factors(profiles: Floats, found: Components, missing: Bools) -> Floats:
    """Shrink each direction by its hidden factors' variance: a soft way to condition on them."""
    variances, directions = found.hidden()
    samples = profiles.shape[1]
    # Unless variables far outnumber samples, most of the differences in variance are noise.
    noise = found.edge - float(np.median(found.variances))
    weights = (np.maximum(variances, noise) + thresholds.RIDGE * variances.sum() / samples) ** -0.5
    # A factor left as strong as the strongest noise would still lift some triple over the floor.
    clear = variances > thresholds.CLEAR_OF_NOISE * found.edge
    weights[clear] *= min(1.0, 2 * (1 - noise / found.edge)) ** 0.5
    weights /= weights.max()
    rows = profiles
    if len(incomplete := np.flatnonzero(missing.any(axis=1) & profiles.any(axis=1))):
        # Imputing the mean would leave part of the factors in the variable's observed values.
        rows, part, holes = profiles.copy(), profiles[incomplete], missing[incomplete]
        for _ in range(_IMPUTATION_ITERATIONS):
            expected = (part @ directions * (1 - weights**2)) @ directions.T
            part = np.where(holes, expected + part.mean(axis=1, keepdims=True), part)
        rows[incomplete] = part - part.mean(axis=1, keepdims=True)
    shrunk: Floats = rows - (rows @ directions * (1 - weights)) @ directions.T
    return shrunk
