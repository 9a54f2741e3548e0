"""`doctor --benchmark`: each kind of work on both back ends, from simulated data."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..backends.cost_model import (
    CostEstimate,
    cell_cost,
    exact_cost,
    low_rank_cost,
    pair_cost,
    triple_cost,
)
from ..backends.cuda.device import Device
from ..clustering.api import cluster
from ..clustering.hierarchy import get_tree
from ..data.synthetic import planted_cells, planted_table
from ..module_detection.api import modules
from ..utils.arrays import Floats, Matrix
from ..workflow.api import analyze

Work = Callable[[Matrix, str], Floats]
Estimate = Callable[[int, int], CostEstimate]


def benchmark_lines(device: int | None) -> Iterator[tuple[str, bool]]:
    """A table in Markdown, with whether each row is sound."""
    yield "\n| Work | Variables x samples | CPU, s | Estimate | GPU, s | Estimate | Agree |", True
    yield "|---|---|---|---|---|---|---|", True
    backends = ["cpu"] if device is None else ["cpu", f"cuda:{device}"]
    for label, work, make, estimate, (variables, samples) in JOBS:
        table, start = make(samples, variables), f"| {label} | {variables:,} x {samples:,}"
        try:
            (cpu, wanted), *others = [timed(work, table, backend) for backend in backends]
        except Exception as error:  # The other rows may still work.
            yield f"{start} | | | | | FAIL: {type(error).__name__}: {error} |", False
            continue
        cost = estimate(variables, samples)
        start += f" | {cpu:.3g} | {cost.on_cpu:.2g}"
        if not others:
            yield f"{start} | | | |", True
        for gpu, found in others:
            same = found.shape == wanted.shape and np.allclose(found, wanted, 1e-8, 1e-10)
            expected = cost.on(Device(device).card)
            yield f"{start} | {gpu:.3g} | {expected:.2g} | {'yes' if same else 'NO'} |", same


def timed(work: Work, table: Matrix, backend: str) -> tuple[float, Floats]:
    """The warm seconds, and the result."""
    with warnings.catch_warnings(action="ignore"):
        # A part of it compiles and loads the kernels.
        work(table[:5000, : max(table.shape[1] // 2, 40)], backend)
        start = time.perf_counter()
        found = work(table, backend)
    return time.perf_counter() - start, found


def _tree(table: Matrix, backend: str, **options: Any) -> Floats:
    tree = get_tree(cluster(table, backend=backend, **options))
    return np.append(tree.parents, tree.levels)


def _modules(table: Matrix, backend: str, stability: int = 0) -> Floats:
    tree = cluster(table, method="local", backend=backend)
    found = modules(tree, table, stability=stability, backend=backend)
    return np.concatenate(
        (found.labels, found.levels, [] if found.support is None else found.support)
    )


def _cells(counts: Matrix, backend: str) -> Floats:
    return np.asarray(analyze(counts, kind="cells", backend=backend).labels, np.float64)


def _pairs(trees: float, *, discrete: bool = False) -> Estimate:
    return lambda *shape: pair_cost(*shape, discrete=discrete).times(trees)


_EXACT, _BINNED = partial(_tree, method="exact"), partial(_tree, model="discrete", bins=3)
_GAUSSIAN, _DISCRETE = (partial(exact_cost, discrete=each) for each in (False, True))
# Each with its table's maker, the estimate of its cost, and its variables and samples.
JOBS: list[tuple[str, Work, Callable[[int, int], Matrix], Estimate, tuple[int, int]]] = [
    ("Tree and modules", _modules, planted_table, _pairs(2), (20_000, 200)),
    ("With 10 replicates", partial(_modules, stability=10), planted_table, _pairs(12), (5000, 200)),
    ("Single cells", _cells, planted_cells, lambda n, m: cell_cost(m, n), (2000, 50_000)),
    ("Exact, power 8", partial(_EXACT, power=8), planted_table, _GAUSSIAN, (3000, 200)),
    ("Exact", _EXACT, planted_table, _GAUSSIAN, (2000, 20_000)),
    ("Exact, shrinkage", partial(_EXACT, shrinkage=0.5), planted_table, low_rank_cost, (2000, 80)),
    (
        "Local, three bins",
        partial(_BINNED, method="local"),
        planted_table,
        _pairs(1, discrete=True),
        (10_000, 1000),
    ),
    ("Triples, three bins", partial(_BINNED, triples=True), planted_table, triple_cost, (700, 200)),
    ("Exact, three bins", partial(_BINNED, method="exact"), planted_table, _DISCRETE, (2000, 80)),
]
