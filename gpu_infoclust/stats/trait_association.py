"""Testing each eigengene against each trait, by least squares on the samples that have it."""

from typing import NamedTuple

import numpy as np

from ..data.standardise import standardise
from ..readers.subjects import Subjects
from ..readers.traits import Traits
from ..utils.arrays import AnyArray, Bools, Floats, Ints
from ..utils.errors import listing
from ..utils.fdr import adjust_p_values
from . import thresholds
from .autocorrelated_errors import time_series_p_values
from .mixed_model import mixed_model_p_values
from .thresholds import MAX_LEAVE_ONE_OUT, SIGNIFICANT


class Dependence(NamedTuple):
    """How the samples depend on each other."""

    subjects: Subjects | None = None
    time_series: bool = False
    cells: bool = False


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


class _Data(NamedTuple):
    """The samples that have a trait, or the means that stand for cells."""

    scores: AnyArray
    values: Floats
    categorical: bool
    design: Floats
    subjects: Ints | None
    time_series: bool

    def of(self, rows: Ints) -> "_Data":
        subjects = None if self.subjects is None else self.subjects[rows]
        own = self.scores[rows], self.values[rows], self.categorical, self.design[rows]
        return _Data(*own, subjects, self.time_series)


def find_associations(
    eigengenes: AnyArray, samples: tuple[str, ...], traits: Traits, design: Floats | None,
    dependence: Dependence,
) -> tuple[list[Association], list[str]]:  # fmt: skip
    """By module and then by p, with notices. `design` spans the covariates."""
    design = np.empty((len(samples), 0)) if design is None else design
    column, subjects = dependence.subjects or (None, None)
    found, untested, ranked = [], [], []
    for name, values, levels in zip(traits.names, traits.values, traits.levels, strict=False):
        if name == column:
            continue
        seen = np.flatnonzero(~np.isnan(values) & (subjects is None or subjects >= 0))
        data = _Data(eigengenes, values, bool(levels), design, subjects, dependence.time_series)
        data, names = data.of(seen), np.array(samples, object)[seen]
        if dependence.cells and subjects is not None and len(seen):
            data, names = _donor_means(data), names[:0]
        if not len(seen) or (tested := _test(data)) is None:
            untested.append(name)
            continue
        found += _rows(name, levels, data, tested[0], names)
        ranked += [name] * bool(tested[1].any())
    fdrs = adjust_p_values(np.array([row.p for row in found])).tolist()
    found = [
        row._replace(fdr=fdr, rests_on=row.rests_on * (fdr < SIGNIFICANT))
        for row, fdr in zip(found, fdrs, strict=True)
    ]
    found.sort(key=lambda row: (row.module, row.p, -abs(row.effect)))
    causes = "the covariates" if subjects is None else "the subjects or the covariates"
    notices = [f"Traits that {causes} explain fully were not tested: {listing(untested)}."]
    skewed = (
        f"Against some traits ({listing(ranked)}), skewed eigengenes were tested by their ranks, "
        "as least squares could give p-values that are too small."
    )
    return found, notices * bool(untested) + [skewed] * bool(ranked)


def _rows(
    name: str, levels: tuple[str, ...], data: _Data, fit: _Fit, samples: AnyArray
) -> list[Association]:
    count, rows = len(data.values), []
    present, places = np.unique(data.values, return_inverse=True)
    places = places if levels else np.arange(count)
    measure, roots = "eta" if levels and len(present) > 2 else "r", np.sqrt(np.bincount(places))
    for module, (effect, p) in enumerate(zip(fit.effects, fit.p_values, strict=True)):
        top = levels[int(present[(fit.fitted[:, module] * roots).argmax()])] if levels else ""
        driver = ""
        if p < SIGNIFICANT and 0 < len(samples) <= MAX_LEAVE_ONE_OUT:
            heaviest = (fit.fitted[places, module] * fit.rest[:, module]).argmax()
            alone = data._replace(scores=data.scores[:, module : module + 1])
            again = _test(alone.of(np.delete(np.arange(count), heaviest)))
            driver = samples[heaviest] * (again is None or bool(again[0].p_values[0] > SIGNIFICANT))
        rows.append(
            Association(module, name, float(effect), float(p), 1.0, measure, count, top, driver)
        )
    return rows


def _donor_means(data: _Data) -> _Data:
    """One row for each donor and category; for a number, for its low and its high values."""
    from scipy import sparse

    assert data.subjects is not None
    donors = np.unique(data.subjects, return_inverse=True)[1]
    kinds = data.values
    if not data.categorical:
        centred = kinds - (np.bincount(donors, kinds) / np.bincount(donors))[donors]
        kinds = (centred > 1e-9 * np.abs(kinds).max()).astype(np.float64)
    keys = donors * (int(kinds.max()) + 1) + kinds.astype(np.int64)
    _, firsts, rows, sizes = np.unique(keys, True, True, True)
    means = sparse.csr_array((1 / sizes[rows], (rows, np.arange(len(rows)))))
    values = data.values[firsts] if data.categorical else means @ data.values
    own = means @ data.scores, values, data.categorical, means @ data.design
    return _Data(*own, donors[firsts], time_series=False)


def _test(data: _Data) -> tuple[_Fit, Bools] | None:
    """The fit with valid p-values, and which of them are of ranks. None if there is no test."""
    if (fit := _fit(data.scores, data.values, data.categorical, data.design)) is None:
        return None
    scores, p_values = data.scores, fit.p_values
    if (skewed := _needs_ranks(data, fit)).any():
        scores = scores.astype(np.float64)
        scores[:, skewed] = standardise(scores[:, skewed], copula=True).T
        again = _fit(scores, data.values, data.categorical, data.design)
        assert again
        p_values = again.p_values
    if data.subjects is not None or data.time_series:
        scores, columns = scores - scores.mean(axis=0, dtype=np.float64), _columns(data)
        p_values = time_series_p_values(scores, *columns) if data.time_series else 0 * p_values
        if data.subjects is not None:
            if (mixed := mixed_model_p_values(scores, *columns, data.subjects)) is None:
                return None
            p_values = np.maximum(p_values, mixed)
    return fit._replace(p_values=p_values), skewed


def _columns(data: _Data) -> tuple[Floats, Floats]:
    """Orthonormal columns for the trait, and for the intercept and the covariates."""
    count, values = len(data.values), data.values[:, None]
    covariates = _basis(data.design - data.design.mean(axis=0), 1e-9)
    given = np.column_stack((np.full(count, count**-0.5), covariates))
    trait = standardise(1.0 * (values == np.unique(values)) if data.categorical else values).T
    return _basis(trait - given @ (given.T @ trait), 1e-6), given


def _needs_ranks(data: _Data, fit: _Fit) -> Bools:
    """Least squares is valid if either side is normal, and fails if both have long tails.

    Over permutations, a correlation's skewness is the product of the two sides' over the root of
    the sample size, and its excess kurtosis the product of theirs over the sample size.
    """
    _, places, sizes = np.unique(data.values, return_inverse=True, return_counts=True)
    trait = 1.0 * (places == sizes.argmin()) if data.categorical else data.values
    count = len(places) if data.subjects is None else len(np.unique(data.subjects))
    (skewness, kurtosis), own = _shape(fit.rest), _shape(trait[:, None])
    distorted = np.maximum(abs(skewness * own[0]) / count**0.5, kurtosis.clip(0) * own[1] / count)
    needed: Bools = (distorted > thresholds.MAX_SKEWNESS) & _are_not_normal(fit.rest)
    if needed.any() and sizes.min() >= thresholds.MIN_REPLICATES:
        # A strong effect in a small group skews an eigengene too, but not its residuals.
        needed &= _are_not_normal(
            fit.rest - (fit.fitted[places] if data.categorical else fit.fitted)
        )
    return needed


def _shape(columns: AnyArray) -> tuple[Floats, Floats]:
    """The skewness and excess kurtosis of each."""
    centred = columns - columns.mean(axis=0)
    squares = centred * centred
    variances = np.maximum(squares.mean(axis=0), 1e-100)
    third, fourth = (np.einsum("ij,ij->j", squares, each) for each in (centred, squares))
    return third / len(columns) / variances**1.5, fourth / len(columns) / variances**2 - 3


def _are_not_normal(columns: AnyArray) -> Bools:
    skewness, kurtosis = _shape(columns)
    statistic: Floats = len(columns) / 6 * (skewness**2 + kurtosis.clip(0) ** 2 / 4)
    return statistic > thresholds.JARQUE_BERA


def _fit(scores: AnyArray, values: Floats, categorical: bool, design: Floats) -> _Fit | None:
    """The F test of a trait, given the design. None if there is nothing to test."""
    from scipy.special import betainc

    given = _basis(design - design.mean(axis=0), 1e-9)
    rest = scores - scores.mean(axis=0, dtype=np.float64)
    whole = np.einsum("ij,ij->j", rest, rest)
    if given.size:
        rest -= given @ (given.T @ rest)
    if categorical:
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
