"""Trait tests for repeated measures: a linear mixed model with a random intercept for each subject.

The variances are estimated by REML, and the Wald F test has Satterthwaite's degrees of freedom. In
a balanced design, that is the test of the subjects' means for a trait that is constant within each,
and the paired test for one that all of them have in the same values.
"""

import numpy as np

from ..utils.arrays import Floats, Ints

_GRID, _REFINEMENTS = 25, 5
_LARGEST_RATIO = 1e8


def mixed_model_p_values(
    scores: Floats, trait: Floats, given: Floats, subjects: Ints
) -> Floats | None:
    """For each column of `scores`. None if the trait cannot be told apart from the subjects.

    `trait` and `given`, which includes the intercept, are orthonormal columns together.
    """
    from scipy import sparse
    from scipy.special import fdtrc

    codes = np.unique(subjects, return_inverse=True)[1]
    sizes, terms = np.bincount(codes), trait.shape[1]
    members = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    fixed = np.column_stack((trait, given))
    sums, freedom = members @ fixed, len(codes) - fixed.shape[1]
    # The residual contrasts that involve the subjects, and how much of their variance each takes.
    loads, axes = np.linalg.eigh(np.diag(sizes) - sums @ sums.T)
    loads, axes = loads[loads > 1e-7], axes[:, loads > 1e-7]
    if not len(loads) and (sums[:, terms:] ** 2).sum() < sizes.sum() - 1e-6:
        return None
    residuals = scores - fixed @ (fixed.T @ scores)
    between = ((axes.T @ (members @ residuals)) ** 2 / loads[:, None]).T
    within = np.maximum((residuals**2).sum(axis=0) - between.sum(axis=1), 0.0)
    p_values = np.empty(scores.shape[1])
    for k, ratio in enumerate(_variance_ratios(loads, between, within, freedom)):
        variance = (within[k] + between[k] @ (1 / (1 + ratio * loads))) / freedom
        shrunk = sums * (ratio / (1 + ratio * sizes))[:, None]
        inverse = np.linalg.inv(np.eye(fixed.shape[1]) - shrunk.T @ sums)[:terms]
        effects = inverse @ (fixed.T @ scores[:, k] - shrunk.T @ (members @ scores[:, k]))
        precision = np.linalg.inv(inverse[:, :terms])
        f = effects @ precision @ effects / terms / max(variance, 1e-300)
        slopes = (sums / (1 + ratio * sizes)[:, None]) @ inverse.T
        slope = float(np.trace(precision @ slopes.T @ slopes)) / terms
        p_values[k] = fdtrc(terms, _satterthwaite(ratio, slope, loads, freedom), max(f, 0.0))
    return p_values


def _variance_ratios(loads: Floats, between: Floats, within: Floats, freedom: int) -> Floats:
    """The subjects' variance over the residual one, on finer and finer grids of log(1 + ratio)."""
    low, high = np.zeros(len(within)), np.full(len(within), np.log(_LARGEST_RATIO))
    for _ in range(_REFINEMENTS):
        grid, deviances = np.linspace(low, high, _GRID), np.empty((_GRID, len(within)))
        for deviance, ratios in zip(deviances, np.expm1(grid), strict=True):
            spreads = 1 + ratios[:, None] * loads
            squares = np.maximum(within + (between / spreads).sum(axis=1), 1e-300)
            deviance[:] = np.log(spreads).sum(axis=1) + freedom * np.log(squares)
        # With one sample of each subject the likelihood is flat, and the lowest ratio will do.
        best = (deviances <= deviances.min(axis=0) + 1e-9).argmax(axis=0)
        centre, step = grid[best, np.arange(len(best))], grid[1] - grid[0]
        low, high = np.maximum(centre - step, 0.0), centre + step
    return np.asarray(np.expm1(centre))


def _satterthwaite(ratio: float, slope: float, loads: Floats, freedom: int) -> float:
    """`slope` is the derivative of the log variance of the effects by the ratio."""
    shares = np.append(loads / (1 + ratio * loads), np.zeros(freedom - len(loads)))
    spread = float(((shares - shares.mean()) ** 2).sum())
    if spread <= 1e-12 * float(shares @ shares):  # The two variances act as one.
        return freedom
    return max(1 / (1 / freedom + (slope - float(shares.mean())) ** 2 / spread), 1.0)
