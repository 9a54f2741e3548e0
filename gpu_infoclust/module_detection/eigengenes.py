"""Eigengenes, the modules' first principal components, and module membership (kME)."""

import numpy as np
from scipy.linalg import lapack

from ..datasets.dataset import Dataset, Weights
from ..utils.arrays import Bools, Floats, Ints, members_of
from ..utils.threads import slices, symmetric_blas
from .thresholds import BETTER_EIGENGENE

_SQUARINGS = 8
_LARGEST_SQUARED = 200


def compute_eigengenes(profiles: Floats, labels: Ints) -> Floats:
    """Each module's first principal component, of unit length, signed as the module's mean."""
    found = np.zeros((labels.max() + 1, profiles.shape[1]))
    for out, members in zip(found, members_of(labels), strict=True):
        rows = profiles[members]
        few = len(rows) < rows.shape[1]
        with symmetric_blas(min(rows.shape)):
            leading = _leading_eigenvector(rows @ rows.T if few else rows.T @ rows)
        component = leading @ rows if few else leading * rows.any()
        loadings = rows @ component
        # If the loadings cancel, the first member decides the sign.
        lead = loadings.sum() if abs(loadings.sum()) > 1e-9 else loadings[0]
        out[:] = component * (-1 if lead < 0 else 1) / (np.linalg.norm(component) or 1.0)
    return found


def _leading_eigenvector(matrix: Floats) -> Floats:
    """Not normalised. For a small matrix, repeated squaring takes a third of LAPACK's time."""
    power = matrix / (matrix.trace() or 1.0)
    for _ in range(_SQUARINGS if len(matrix) <= _LARGEST_SQUARED else 0):
        power = power @ power
        purity = power.trace()
        if purity > 1 - 1e-8:  # The other eigenvalues were under 1e-8, and are now squared.
            return np.array(power[power.diagonal().argmax()])
        power /= purity or 1.0
    _, vectors, found, _, failed = lapack.dsyevr(matrix, range="I", il=len(matrix), iu=len(matrix))
    vector: Floats = np.linalg.eigh(matrix)[1][:, -1] if failed or found != 1 else vectors[:, 0]
    return vector


def module_membership(profiles: Floats, labels: Ints, eigengenes: Floats | None = None) -> Floats:
    """Each variable's correlation with its module's eigengene; NaN outside the modules."""
    eigengenes = compute_eigengenes(profiles, labels) if eigengenes is None else eigengenes
    inside, found = np.flatnonzero(labels >= 0), np.full(len(labels), np.nan)
    for part in slices(len(inside), 2**15 // profiles.shape[1]):
        own = inside[part]
        found[own] = np.einsum("ij,ij->i", profiles[own], eigengenes[labels[own]])
    return found


def membership_signs(profiles: Floats, labels: Ints, eigengenes: Floats | None = None) -> Floats:
    """The sign of each variable's module membership; 0 outside the modules."""
    return np.where(module_membership(profiles, labels, eigengenes) < 0, -1.0, labels >= 0)


def fit_eigengenes(dataset: Dataset, labels: Ints, core: Bools) -> tuple[Floats, Weights]:
    """Each variable's membership, and the weights that give the eigengenes at unit variance.

    Both are of the unadjusted values. There, a module's first component can be a hidden factor that
    splits its core, rather than the pattern that the core shares. Such a module takes the weights
    of its first component in the adjusted table instead.
    """
    plain = dataset.unadjusted().profiles
    membership = module_membership(plain, labels)
    adjusted = (
        membership if plain is dataset.profiles else module_membership(dataset.profiles, labels)
    )
    weights = []
    for members in members_of(labels):
        own = membership[members] / max(float(membership[members] @ membership[members]), 1.0)
        if adjusted is not membership:
            rows, other = plain[members], adjusted[members]
            other = other / (np.linalg.norm(other @ rows) or 1.0)
            correlations = rows @ (other @ rows)
            usual = membership[members] if (other > 0).all() else np.abs(membership[members])
            fits = np.array([usual, correlations * np.sign(other)])[:, core[members]]
            before, after = np.sort(fits)[:, fits.shape[1] // 10]
            if after > before + BETTER_EIGENGENE:
                own, membership[members] = other, correlations
        weights.append((members, own))
    return np.clip(membership, -1, 1), weights
