"""Simulated studies with repeated measures, broad factors, or modules in common."""

import numpy as np
import pandas as pd

from gpu_infoclust.readers.subjects import Subjects
from gpu_infoclust.readers.traits import Traits
from gpu_infoclust.stats.trait_association import Dependence, find_associations


def p_values(scores, trait, subjects=None, *, categories=False, design=None, **more):
    """Of one trait against each column, in their order."""
    levels = tuple(map(str, range(int(np.nanmax(trait)) + 1))) if categories else ()
    traits = Traits(("trait",), np.array([trait], float), (levels,))
    dependence = Dependence(None if subjects is None else Subjects("subject", subjects), **more)
    rows = find_associations(scores, ("s",) * len(scores), traits, design, dependence)[0]
    return np.array([row.p for row in rows])


def repeated(rng, subjects, columns, share=0.6):
    """Normal values of which this share of the variance is the subject's."""
    between = rng.normal(size=(subjects.max() + 1, columns))[subjects]
    return share**0.5 * between + (1 - share) ** 0.5 * rng.normal(size=between.shape)


def study(rng, samples, modules, genes=1000, hidden=0):
    """Each of `modules` is a range of genes, with loadings of 0.6 to 0.9."""
    X = rng.normal(size=(samples, genes))
    for members in modules:
        loadings = rng.uniform(0.6, 0.9, len(members))
        X[:, members] = X[:, members] * np.sqrt(1 - loadings**2) + loadings * rng.normal(
            size=(samples, 1)
        )
    X += rng.normal(size=(samples, hidden)) @ rng.normal(0, 0.6, (hidden, genes))
    return pd.DataFrame(X).add_prefix("g")


SHARED = [range(60), range(60, 100), range(100, 130), range(130, 150), range(150, 165)]
ONLY_FIRST, FIRST_TWO = range(200, 280), range(300, 340)


def three_studies(seed, samples=(300, 60, 30), hidden=0):
    """The tables, and the labels of the modules that all three have."""
    rng, truth = np.random.default_rng(seed), np.full(1000, -1)
    for label, members in enumerate(SHARED):
        truth[members] = label
    extra = [ONLY_FIRST, FIRST_TWO], [FIRST_TWO], []
    each = zip(samples, extra, strict=True)
    return [study(rng, count, SHARED + more, hidden=hidden) for count, more in each], truth


def one_broad_factor(rng, table):
    """Noise, plus one factor with the loadings of the table's first principal component."""
    z = ((table - table.mean()) / table.std()).to_numpy()
    _, strengths, axes = np.linalg.svd(z, full_matrices=False)
    loadings = axes[0] * strengths[0] / (len(z) - 1) ** 0.5
    noise = rng.normal(size=z.shape) * np.sqrt(1 - loadings**2)
    return pd.DataFrame(noise + rng.normal(size=(len(z), 1)) * loadings, columns=table.columns)
