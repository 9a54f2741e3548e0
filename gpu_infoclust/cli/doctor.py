"""`gpu-infoclust doctor`: what would run, and whether it is right."""

import platform
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata
from itertools import takewhile

import numpy as np

from .. import __version__
from ..backends.cpu import CpuBackend
from ..backends.interface import Backend, Oracle, Profiles
from ..backends.selection import BackendSelector
from ..clustering.methods.run import run_method
from ..clustering.settings import Method
from ..data.blocks import CellBatch
from ..data.standardise import standardise
from ..data.synthetic import planted_table
from ..solver.minor import MonotoneMinor
from ..solver.saturated_certificate import filling
from ..sources.discrete import Discrete
from ..sources.gaussian import Gaussian
from ..sources.source import Source, get_entropy_function
from ..utils.arrays import AnyArray, Floats, Ints, flatten
from ..utils.errors import BackendError
from ..utils.progress import unreported
from ..utils.threads import thread_count
from ..workflow.streaming import Residuals, count_totals, residual_sum_of_squares
from .doctor_benchmark import benchmark_lines

_PACKAGES = ("numpy", "scipy", "numba", "cupy", "cupy-cuda12x", "cupy-cuda13x")
# Blocks of cells are in single precision.
_DOUBLE, _SINGLE = 1e-9, 1e-4

Check = Callable[[Backend], AnyArray]


def examine(name: str, *, benchmark: bool, say: Callable[[str], None]) -> bool:
    """Says a report to paste, line by line, whatever fails. Returns whether every check passed."""
    say(f"gpu-infoclust {__version__}, Python {platform.python_version()}, {platform.platform()}")
    say(", ".join(_versions()))
    say(f"CPU threads: {thread_count()}")
    healthy = _passes("CPU log-determinants against NumPy", _cpu_error, _DOUBLE, say)
    try:
        choice = BackendSelector("cuda" if name == "auto" else name)
    except BackendError as error:
        say(f"Back end: cpu. GPU kernels were not run. {error}")
        if name != "auto":
            raise
        choice = BackendSelector("cpu")
    else:
        say(f"Back end: {choice.backend.name}: {choice.reason.removeprefix('asked for; ')}")
    for label, check, limit in _checks() if choice.device is not None else ():
        if not healthy and "hierarchy" in label:  # On wrong entropies, the solver can take long.
            say(f"     {label}: not tried")
            continue
        healthy &= _passes(label, partial(_difference, check, choice.backend), limit, say)
    for line, agrees in benchmark_lines(choice.device) if benchmark else ():
        say(line)
        healthy &= agrees
    return healthy


def _passes(
    label: str, error_of: Callable[[], float], limit: float, say: Callable[[str], None]
) -> bool:
    try:
        error = error_of()
    except Exception as failure:  # The report is most needed when something breaks.
        say(f"FAIL {label}: {type(failure).__name__}: {failure}")
        return False
    say(f"{'ok  ' if error < limit else 'FAIL'} {label} (off by {error:.1g})")
    return error < limit


def _versions() -> Iterator[str]:
    for package in _PACKAGES:
        for found in metadata.distributions(name=package):
            yield f"{package} {found.version}"


def _cpu_error() -> float:
    X = planted_table(200, 40)
    found = Gaussian(X).entropies([range(5), range(40)], backend="cpu")
    plain = [np.linalg.slogdet(np.corrcoef(X[:, :k].T))[1] / np.log(4) for k in (5, 40)]
    return float(np.abs(found - plain).max())


def _difference(check: Check, backend: Backend) -> float:
    found, wanted = check(backend), check(CpuBackend())
    same_shape = found.shape == wanted.shape
    return float((np.abs(found - wanted) / (1 + np.abs(wanted))).max()) if same_shape else np.inf


def _checks() -> list[tuple[str, Check, float]]:
    """Between them these launch every kernel, on sizes around those of a warp and a block."""
    X = planted_table(65, 400)
    profiles = Profiles(standardise(X), 2, 0.1)
    lists = flatten([np.arange(size)[::-1] for size in (0, 1, 2, 31, 32, 33, 97, 257, 400)])
    codes = np.digitize(planted_table(1025, 33).T, [-0.5, 0.5]).astype(np.int32)
    short = flatten([np.arange(size) for size in (0, 1, 6, 7, 33)])
    few, many, weights = np.arange(33), np.arange(400), np.linspace(1, 7, 1025)

    def partners(oracle: Oracle, everyone: Ints) -> Floats:
        return np.hstack(oracle.partners(everyone[:33], 5, everyone, everyone, unreported))

    def permuted(backend: Backend) -> Floats:
        picks, resident = (many[:, None] + np.arange(65)) % 65, backend.resident(X)
        plain = standardise(np.take_along_axis(X, picks.T, axis=0))
        return np.asarray(resident.profiles(picks)) if resident else plain

    def minor(backend: Backend) -> Floats:
        whole = backend.gaussian(profiles).minor(many[:257])
        return np.append(whole.shared(), np.asarray(whole.couplings()))

    def shrunk(backend: Backend) -> Floats:
        whole = backend.gaussian(Profiles(standardise(X[:33]), 1, 0.5)).minor(many[:257])
        return np.append(whole.shared(), whole.loads(many[:257]))

    def roots(backend: Backend) -> Floats:
        own = backend.discrete(np.digitize(X[:40, :100].T, [-0.5, 0.5]).astype(np.int32), None)
        whole = own.minor(many[:100])
        assert isinstance(whole, MonotoneMinor)
        return np.array([_first_unfilled(whole, level) for level in (1.3, 1.42, 1.5)], np.float64)

    doubles: dict[str, Check] = {
        "standardised permutations": permuted,
        "Gaussian chains": lambda b: b.gaussian(profiles).chains(*lists),
        "Gaussian inverse": minor,
        "chains in sample space": shrunk,
        "Gaussian partners": lambda b: partners(b.gaussian(profiles), many),
        "eigenvalues": lambda b: b.spectrum(X)[0],
        "discrete chains": lambda b: b.discrete(codes, None).chains(*short),
        "weighted chains": lambda b: b.discrete(codes, weights).chains(*short),
        "discrete partners": lambda b: partners(b.discrete(codes, None), few),
        "triple search": lambda b: np.sort(b.discrete(codes, None).best_pairs(few, unreported)),
        "discrete fillings": roots,
        "exact Gaussian hierarchy": partial(_hierarchy, Gaussian(X[:, :160], power=8)),
        "exact discrete hierarchy": partial(_hierarchy, Discrete(X[:, :60], bins=3)),
    }
    return [
        *((name, check, _DOUBLE) for name, check in doubles.items()),
        ("cells", _cells, _SINGLE),
    ]


def _first_unfilled(minor: MonotoneMinor, level: float) -> int:
    """Of the first few roots: by the device's count, or else by `filling` on each."""
    units = np.arange(minor.size)
    if type(minor).filled_roots is not MonotoneMinor.filled_roots:
        return min(minor.filled_roots(units, level, lambda noise: noise + 1e-10), 40)
    given = (minor.condition(units[r : r + 1], units[r + 1 :]) for r in range(40))
    filled = (isinstance(each, MonotoneMinor) and filling(each, level, 1e-10) for each in given)
    return len(list(takewhile(bool, filled)))


def _hierarchy(source: Source, backend: Backend) -> Floats:
    tree = run_method(get_entropy_function(source), Method("exact"), backend).tree
    return np.append(tree.parents, tree.levels)


def _cells(backend: Backend) -> Floats:
    from scipy import sparse

    counts = np.random.default_rng(0).poisson(np.exp(planted_table(70, 33) / 2)).astype(np.float32)
    algebra, totals, shares = backend.cells(), counts.sum(axis=1, dtype=float), np.full(33, 1 / 33)
    design = np.full((70, 1), 70**-0.5, np.float32)
    model = Residuals(np.arange(33), shares, shares, 9)
    blocks = [CellBatch(0, lambda: sparse.csr_array(counts), (totals, design))]
    found = (
        count_totals(33, 9, algebra, blocks)[1],
        residual_sum_of_squares(shares, 9, algebra, blocks),
        np.tril(model.moments(1, algebra, blocks)),
        np.tril(model.permuted_products(0, algebra, blocks)),
        np.tril(
            model.count_tables(
                np.full((2, 33), [[0.4], [0.7]]), np.zeros((1, 33)), 0, True, algebra, blocks
            )
        ),
    )
    return np.concatenate([each.ravel() for each in found])
