"""`gpu-infoclust compile`: small jobs that between them call every kernel of the CPU."""

from dataclasses import replace

import numpy as np

from ..backends.algebra import Submatrix
from ..backends.cpu import CpuBackend, series
from ..backends.cpu.screening import screen_partners
from ..clustering.api import build_hierarchy
from ..clustering.plan import ClusterOptions
from ..clustering.tree_builder import MIN_COMPILED, build_tree
from ..communities.adjacency import from_pairs
from ..communities.detection import Search, divide
from ..data.blocks import Blocks
from ..data.standardise import standardise
from ..module_detection.neighbour_graph import (
    graph_cores,
    nearest_neighbours,
    shared_neighbour_graph,
)
from ..module_detection.options import ModuleOptions
from ..preprocessing.options import AUTOMATIC
from ..readers.matrix_formats import AnnotatedMatrix
from ..solver.minor import FlowMinor
from ..solver.wolfe import Wolfe
from ..sources.discrete import Discrete
from ..sources.finite_linear import FiniteLinear
from ..sources.gaussian import Gaussian
from ..sources.graph import Graph
from ..sources.source import get_entropy_function
from ..utils.progress import progress_bar, unreported
from ..workflow.single_cell import SingleCellPreprocessor

_LARGE_RING = 3000  # The solver has a kernel of its own for so large a network.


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
            function = get_entropy_function(source)
            source.entropies(np.arange(4).reshape(2, 2), backend="cpu")
            triples = source is sources[3]
            for asked in (
                ClusterOptions(method="exact"),
                ClusterOptions(method="local", triples=triples),
            ):
                build_hierarchy(function, asked, "cpu", show=False)
            report(done / len(sources))
        counts = AnnotatedMatrix(rng.poisson(2, (30, 5)), None, None)
        steps, run_on = replace(AUTOMATIC, top=4), ModuleOptions(backend="cpu")
        SingleCellPreprocessor(counts, Blocks(counts.X), steps, "discrete", run_on, "", False)
        for exact in (True, False):
            graph = shared_neighbour_graph(nearest_neighbours(standardise(X)))
            graph_cores(X.shape[1], *graph, 3, exact=exact)
        ring = np.arange(_LARGE_RING)
        half = from_pairs(len(ring), ring, np.roll(ring, 1), np.asarray(1 + ring % 7, np.float64))
        divide(half + half.T, ("",) * len(ring), Search(ClusterOptions(method="exact"), 3, "cpu"))
        peeled = get_entropy_function(Graph(1 - np.eye(3))).oracle(CpuBackend()).minor(np.arange(3))
        assert isinstance(peeled, FlowMinor)
        peeled.peel_away(np.array([0, 3]), np.ones(1))
        # Only thousands of variables would get here by themselves.
        screen_partners(standardise(X), np.arange(2), 3, np.arange(X.shape[1]), unreported)
        build_tree(MIN_COMPILED, [(range(MIN_COMPILED), 1.0, 0.0)])
        weak = series.series_of(Submatrix(np.eye(3), np.arange(3), np.arange(4)), np.zeros(3))
        assert weak
        series.SeriesMinor.whole(weak, weak).loads(np.arange(3))
        run = Wolfe(3, thrifty=True)
        run.advance(np.ones(3))
        run.steer(np.eye(3))
