"""Testing each eigengene against each trait, by least squares on the samples that have it."""

from typing import NamedTuple

import numpy as np

from ..readers.traits import Traits
from ..utils.arrays import AnyArray, Floats, Ints
from ..utils.errors import listing
from ..utils.fdr import adjust_p_values
from .thresholds import MAX_LEAVE_ONE_OUT, SIGNIFICANT


class Association(NamedTuple):
    """One row of traits.tsv."""

    module: int
    trait: str
    effect: float
    p: float
    fdr: float
    measure: str
    """"r" for a number or two categories, and "eta" for more."""
    samples: int
    highest: str
    """The category that stands out the most above the mean."""
    rests_on: str
    """A sample without which a significant association would have p over 0.05."""


class _Fit(NamedTuple):
    effects: Floats
    p_values: Floats
    fitted: Floats
    """For each category, or for each sample if the trait is a number; by module."""
    rest: Floats


def find_associations(
    eigengenes: AnyArray, samples: tuple[str, ...], traits: Traits, design: Floats | None
) -> tuple[list[Association], list[str]]:
    """By module and then by p, with notices. `design` spans the covariates."""
    design = np.empty((len(samples), 0)) if design is None else design
    found, explained = [], []
    for name, values, levels in zip(traits.names, traits.values, traits.levels, strict=False):
        seen = np.flatnonzero(~np.isnan(values))
        present = np.unique(values[seen]).astype(np.int64) if levels else np.empty(0, np.int64)
        if (fit := _fit(eigengenes[seen], values[seen], len(present), design[seen])) is None:
            explained.append(name)
            continue
        places = np.searchsorted(present, values[seen]) if levels else np.arange(len(seen))
        measure, roots = "eta" if len(present) > 2 else "r", np.sqrt(np.bincount(places))
        for module, (effect, p) in enumerate(zip(fit.effects, fit.p_values, strict=True)):
            top = levels[present[(fit.fitted[:, module] * roots).argmax()]] if levels else ""
            driver = ""
            if p < SIGNIFICANT and len(seen) <= MAX_LEAVE_ONE_OUT:
                heaviest = seen[(fit.fitted[places, module] * fit.rest[:, module]).argmax()]
                others = seen[seen != heaviest]
                scores = eigengenes[others, module : module + 1]
                again = _fit(scores, values[others], len(present), design[others])
                driver = samples[heaviest] * (
                    again is None or bool(again.p_values[0] > SIGNIFICANT)
                )
            row = module, name, float(effect), float(p), 1.0, measure, len(seen), top, driver
            found.append(Association(*row))
    fdrs = adjust_p_values(np.array([row.p for row in found])).tolist()
    found = [
        row._replace(fdr=fdr, rests_on=row.rests_on * (fdr < SIGNIFICANT))
        for row, fdr in zip(found, fdrs, strict=True)
    ]
    notice = f"Traits that the covariates explain fully were not tested: {listing(explained)}."
    found.sort(key=lambda row: (row.module, row.p, -abs(row.effect)))
    return found, [notice] * bool(explained)


def _fit(scores: AnyArray, values: Floats, categories: int, design: Floats) -> _Fit | None:
    """The F test of a trait, given the design. None if there is nothing to test."""
    from scipy.special import betainc

    given = _basis(design - design.mean(axis=0), 1e-9)
    rest = scores - scores.mean(axis=0, dtype=np.float64)
    whole = np.einsum("ij,ij->j", rest, rest)
    if given.size:
        rest -= given @ (given.T @ rest)
    if categories:
        codes = np.unique(values, return_inverse=True)[1]
        terms, squares, fitted = _by_category(rest, codes, given)
        signs = np.sign(fitted[-1] - fitted[0]) if len(fitted) == 2 else 1.0
    else:
        centred = (values - values.mean())[:, None]
        centred /= np.linalg.norm(centred) or 1.0
        basis = _basis(centred - given @ (given.T @ centred), 1e-6)
        terms, fitted = basis.shape[1], basis @ (basis.T @ rest)
        squares, signs = np.einsum("ij,ij->j", fitted, fitted), np.sign(centred[:, 0] @ fitted)
    if not terms or (freedom := len(values) - 1 - given.shape[1] - terms) < 1:
        return None
    left = np.einsum("ij,ij->j", rest, rest)
    shares = np.clip(squares / np.where(left > 1e-16 * (whole + 1), left, np.inf), 0.0, 1.0)
    return _Fit(signs * shares**0.5, betainc(freedom / 2, terms / 2, 1 - shares), fitted, rest)


def _by_category(rest: Floats, codes: Ints, given: Floats) -> tuple[int, Floats, Floats]:
    """The degrees of freedom, explained squares and effects. No cells x categories is made."""
    from scipy import sparse

    sizes, count = np.bincount(codes), len(codes)
    members = sparse.csr_array((sizes[codes] ** -0.5, (codes, np.arange(count))))
    known = np.column_stack((np.sqrt(sizes / count), members @ given))
    strengths, axes = np.linalg.eigh(np.eye(len(sizes)) - known @ known.T)
    axes = axes[:, strengths > 1e-9] / np.sqrt(strengths[strengths > 1e-9])
    parts = axes.T @ (members @ rest)
    return axes.shape[1], (parts**2).sum(axis=0), axes @ parts / np.sqrt(sizes)[:, None]


def _basis(columns: Floats, least: float) -> Floats:
    basis, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, strengths > least]
