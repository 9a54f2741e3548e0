"""Tables with no module in them, of the kinds that have made false ones."""

import numpy as np
from scipy import sparse


def _gaps(rng, X, share):
    return np.where(rng.random(X.shape) < share, np.nan, X)


def counts(rng, samples, variables, logs=0.0, level=4.0):
    """Negative binomial, with library sizes that span about ten times."""
    means = np.exp(logs + rng.normal(level, 1.5, variables) + rng.normal(0, 0.6, (samples, 1)))
    return rng.poisson(means * rng.gamma(10, 0.1, (samples, variables)))


def experiment(rng, groups, replicates, genes, changed=0.0, dispersion=0.1, depths=0.3):
    """Counts, and each gene's log2 fold change: of 0.5 to 2 either way in one group, or 0."""
    sizes = rng.uniform(0.5, 2, genes) * rng.choice([-1, 1], genes) * (rng.random(genes) < changed)
    changes = sizes * (np.arange(groups)[:, None] == rng.integers(groups, size=genes))
    means = np.exp(rng.normal(4.5, 1.5, genes) + rng.normal(0, depths, (groups * replicates, 1)))
    means *= 2 ** changes.repeat(replicates, axis=0)
    return rng.poisson(means * rng.gamma(1 / dispersion, dispersion, means.shape)), changes


def null_experiment(seed):
    """Two or three groups of 3 to 6 replicates and 1,000 to 10,000 genes, of which none changes."""
    rng = np.random.default_rng([seed, len(KINDS)])
    shape = rng.integers(2, 4), rng.integers(3, 7), int(10 ** rng.uniform(3, 4))
    return experiment(rng, *shape, 0.0, 10 ** rng.uniform(-2, -0.7), rng.uniform(0.1, 0.6))[0]


def shared_gaps(rng, samples, variables):
    X = rng.normal(size=(samples, variables))
    X[: int(rng.uniform(0.3, 0.7) * samples), : variables // 4] = np.nan
    return X


def zeros_for_gaps(rng, samples, variables):
    logs = rng.normal(24, 2, variables) + rng.normal(0, 0.7, (samples, variables))
    seen = logs + rng.normal(0, 1.5, logs.shape) > 21
    return 2 ** (logs + rng.normal(0, 0.5, (samples, 1))) * seen


def lanes(rng, samples, variables):
    X = rng.normal(size=(-(-samples // 3), variables)).repeat(3, axis=0)[:samples]
    return X + rng.uniform(0.1, 0.7) * rng.normal(size=X.shape)


def batches(rng, samples, variables):
    shifts = rng.normal(size=(rng.integers(2, 8), variables)) * rng.uniform(0.2, 1.5)
    return rng.normal(size=(samples, variables)) + shifts[np.arange(samples) % len(shifts)]


def bad_samples(rng, samples, variables):
    X = rng.normal(size=(samples, variables))
    X[: rng.integers(1, 3)] *= rng.uniform(1.5, 6)
    return X + rng.normal(8, 2, variables)


KINDS = {
    "normal": lambda rng, *shape: rng.normal(size=shape),
    "heavy-tailed": lambda rng, *shape: rng.standard_t(3, shape),
    "lognormal": lambda rng, *shape: rng.lognormal(rng.normal(3, 2, shape[1]), 1, shape),
    "counts": counts,
    "low counts": lambda rng, *shape: counts(rng, *shape, level=0.5),
    "shallow counts": lambda rng, *shape: rng.poisson(
        rng.lognormal(-0.3, 0.4, (shape[0], 1)), shape
    ),
    "gaps": lambda rng, *shape: _gaps(rng, rng.normal(size=shape), rng.uniform(0, 0.5, shape[1])),
    "shared gaps": shared_gaps,
    "zeros for gaps": zeros_for_gaps,
    "unequal noise": lambda rng, *shape: (
        rng.normal(size=shape) * rng.lognormal(0, 0.3, (shape[0], 1))
    ),
    "bad samples": bad_samples,
    "lanes": lanes,
    "batches": batches,
}


def noise(kind, seed):
    """Of 10 to 300 samples and 100 to 2,000 variables."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    samples, variables = np.exp(rng.uniform(np.log([10, 100]), np.log([300, 2000]))).astype(int)
    return KINDS[kind](rng, samples, variables)


def cells(count, genes=3000, modules=25, seed=0, first=0):
    """Sparse Poisson counts with modules of 10 to 40, and the truth. `first` picks other cells."""
    rng, own = np.random.default_rng(seed), np.random.default_rng([seed, first])
    sizes, truth = rng.integers(10, 41, modules), np.full(genes, -1)
    truth[: sizes.sum()] = np.arange(modules).repeat(sizes)
    levels, loadings = rng.normal(-1.6, 1, genes), rng.uniform(0.5, 0.9, genes) * (truth >= 0)
    factors = own.normal(size=(count, modules + 1))[:, truth]
    logs = levels + loadings * factors + own.normal(0, 0.45, (count, 1))
    return sparse.csr_matrix(own.poisson(np.exp(logs)).astype(np.float32)), truth


def for_releases():
    """Tables whose results under an earlier release are saved in tests/samples. Do not change."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(60, 8))
    loadings = np.vstack((rng.normal(0, 0.6, (2, 400)), np.eye(6, 400 // 20).repeat(20, axis=1)))
    hidden = factors @ (loadings * rng.choice([-1, 1], 400)) + rng.normal(0, 0.7, (60, 400))
    twelve = experiment(rng, 3, 4, 2000, 0.4, 0.02)[0]
    return {"twelve samples": twelve, "hidden factors": hidden, "cells": cells(900, 500, 5)[0]}
