"""`gpu-infoclust compile`: small jobs that between them call every kernel of the CPU."""

import numpy as np

from ..backends.algebra import Block
from ..backends.cpu import series
from ..base.progress import progress_bar
from ..clustering.building import FEWEST_COMPILED, build_tree
from ..clustering.entry import build_hierarchy
from ..clustering.plan import Request
from ..data.blocks import Blocks
from ..data.readers.matrix_formats import Labelled
from ..genes.cells import Atlas
from ..genes.choices import Wishes
from ..genes.passes import Passes
from ..solver.wolfe import Wolfe
from ..sources.discrete import Discrete
from ..sources.finite_linear import FiniteLinear
from ..sources.gaussian import Gaussian
from ..sources.graph import Graph
from ..sources.source import function_of


def compile_kernels() -> None:
    """Fill Numba's cache."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 80)) + rng.normal(size=(12, 4)).repeat(20, axis=1)
    sources = [
        Gaussian(X, power=8),
        Gaussian(X, shrinkage=0.5),
        Gaussian.from_covariance(1 + np.eye(250)),
        Discrete(X, bins=2),
        Discrete(X[:, :9], bins=2, weights=np.arange(12)),
        Graph(1 - np.eye(9)),
        FiniteLinear(rng.integers(2, size=(9, 4))),
    ]
    with progress_bar("Kernels", show=True) as report:
        for done, source in enumerate(sources, 1):
            function = function_of(source)
            source.entropies(np.arange(4).reshape(2, 2), backend="cpu")
            triples = source is sources[3]
            for asked in (Request(method="exact"), Request(method="local", triples=triples)):
                build_hierarchy(function, asked, "cpu", show=False)
            report(done / len(sources))
        counts = Labelled(rng.poisson(2, (30, 5)), None, None)
        passes = Passes(Blocks(counts.X), "cpu", 4, show=False)
        Atlas(counts, passes, Wishes(top=4), "", 0, discrete=True)
        # Only thousands of variables would get here by themselves.
        build_tree(FEWEST_COMPILED, [(range(FEWEST_COMPILED), 1.0, 0.0)])
        weak = series.series_of(Block(np.eye(3), np.arange(3), np.arange(4)), np.zeros(3))
        assert weak
        series.SeriesMinor.whole(weak, weak).loads(np.arange(3))
        run = Wolfe(3, thrifty=True)
        run.advance(np.ones(3))
        run.steer(np.eye(3))
