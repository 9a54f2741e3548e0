"""`gpu-infoclust doctor`: what would run, whether it is right, and how fast it is."""

import platform
import time
from collections.abc import Callable, Iterator
from importlib import metadata

import numpy as np

from .. import __version__
from ..backends.choice import choose_backend
from ..backends.cpu import CpuBackend
from ..backends.interface import Backend, Oracle, Profiles
from ..base.arrays import Floats, Ints, flatten
from ..base.errors import BackendError
from ..base.progress import unreported
from ..base.threads import thread_count
from ..clustering.methods.run import run_method
from ..clustering.settings import Method
from ..data.standardise import standardise
from ..sources.discrete import Discrete
from ..sources.gaussian import Gaussian
from ..sources.source import function_of

_PACKAGES = ("numpy", "scipy", "numba", "cupy", "cupy-cuda12x", "cupy-cuda13x")
TIMED_VARIABLES = 2000

Check = Callable[[Backend], Floats]


def examine(name: str) -> tuple[str, bool]:
    """A report to paste, and whether every check passed."""
    backend, reason = choose_backend(name)
    lines = [
        f"gpu-infoclust {__version__}, Python {platform.python_version()}, {platform.platform()}",
        ", ".join(_versions()),
        f"CPU threads: {thread_count()}",
        f"Back end: {backend.name}: {reason}",
    ]
    results = [("CPU log-determinants against NumPy", _cpu_error())]
    if backend.name == "cuda":
        results += [(label, _difference(check, backend)) for label, check in _checks()]
    elif name == "auto":
        try:
            choose_backend("cuda")
        except BackendError as error:
            lines.append(f"GPU kernels were not run. {error}")
    lines += [f"{'ok  ' if e < 1e-9 else 'FAIL'} {label} (off by {e:.1g})" for label, e in results]
    healthy = all(error < 1e-9 for _, error in results)
    if healthy:
        lines += _timings([CpuBackend(), backend] if backend.name == "cuda" else [backend])
    return "\n".join(lines), healthy


def _versions() -> Iterator[str]:
    for package in _PACKAGES:
        for found in metadata.distributions(name=package):
            yield f"{package} {found.version}"


def _samples(samples: int, variables: int) -> Floats:
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(samples, 1 + variables // 20))
    return rng.normal(size=(samples, variables)) + factors[:, np.arange(variables) // 20]


def _cpu_error() -> float:
    X = _samples(200, 40)
    found = Gaussian(X).entropies([range(5), range(40)], backend="cpu")
    plain = [np.linalg.slogdet(np.corrcoef(X[:, :k].T))[1] / np.log(4) for k in (5, 40)]
    return float(np.abs(found - plain).max())


def _checks() -> list[tuple[str, Check]]:
    """Between them these launch every kernel, on sizes around those of a warp and a block."""
    profiles = Profiles(standardise(_samples(65, 400)), 2, 0.1)
    lists = flatten([np.arange(size)[::-1] for size in (0, 1, 2, 31, 32, 33, 111, 257, 400)])
    codes = np.digitize(_samples(1025, 33).T, [-0.5, 0.5]).astype(np.int32)
    short = flatten([np.arange(size) for size in (0, 1, 6, 7, 33)])
    few, many = np.arange(33), np.arange(400)

    def partners(oracle: Oracle, everyone: Ints) -> Floats:
        return np.hstack(oracle.partners(everyone[:33], 5, everyone, everyone, unreported))

    return [
        ("Gaussian chains", lambda b: b.gaussian(profiles).chains(*lists)),
        ("Gaussian inverse", lambda b: b.gaussian(profiles).minor(many[:257]).shared()),
        ("Gaussian partners", lambda b: partners(b.gaussian(profiles), many)),
        ("discrete chains", lambda b: b.discrete(codes, None).chains(*short)),
        ("discrete partners", lambda b: partners(b.discrete(codes, None), few)),
        (
            "triple search",
            lambda b: np.sort(b.discrete(codes, None).best_pairs(few, unreported)) * 1.0,
        ),
    ]


def _difference(check: Check, backend: Backend) -> float:
    return float(np.abs(check(backend) - check(CpuBackend())).max())


def _timings(backends: list[Backend]) -> Iterator[str]:
    n = TIMED_VARIABLES
    X = _samples(200, n)
    jobs = {
        f"local, Gaussian, {n:,} x 200": (Gaussian(X), Method("local", 4)),
        f"local, discrete, {n:,} x 200": (Discrete(X, bins=3), Method("local", 4)),
        f"exact, power 8, {n // 4:,} x 200": (Gaussian(X[:, : n // 4], power=8), Method("exact")),
    }
    for label, (source, method) in jobs.items():
        times = []
        for backend in backends:
            run_method(function_of(source), method, backend)  # Compiles.
            start = time.perf_counter()
            run_method(function_of(source), method, backend)
            times.append(f"{backend.name} {time.perf_counter() - start:.2f} s")
        yield f"{label}: {', '.join(times)}"
