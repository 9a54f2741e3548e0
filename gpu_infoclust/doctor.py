"""`gpu-infoclust doctor`: what would run, whether it is right, and how fast it is."""

import platform
import time
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

import numpy as np

from . import __version__
from .arrays import Floats, flatten
from .backends import Backend, Profiles
from .backends.choice import choose_backend
from .backends.cpu import CpuBackend
from .errors import BackendError
from .methods.run import Method, run_method
from .sources.discrete import Discrete
from .sources.gaussian import Gaussian
from .sources.standardise import standardise
from .threads import thread_count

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

    def partners(oracle: Any, everyone: Any) -> Floats:
        return np.hstack(oracle.partners(everyone[:33], 5, everyone, everyone, _ignore))

    return [
        ("Gaussian chains", lambda b: b.gaussian(profiles).chains(*lists)),
        ("Gaussian inverse", lambda b: b.gaussian(profiles).minor(many[:257]).shared()),
        ("Gaussian partners", lambda b: partners(b.gaussian(profiles), many)),
        ("discrete chains", lambda b: b.discrete(codes, None).chains(*short)),
        ("discrete partners", lambda b: partners(b.discrete(codes, None), few)),
        (
            "triple search",
            lambda b: np.sort(b.discrete(codes, None).best_pairs(few, _ignore)) * 1.0,
        ),
    ]


def _ignore(done: float) -> None:
    """No progress bar."""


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
            run_method(source, method, backend)  # Compiles.
            start = time.perf_counter()
            run_method(source, method, backend)
            times.append(f"{backend.name} {time.perf_counter() - start:.2f} s")
        yield f"{label}: {', '.join(times)}"
