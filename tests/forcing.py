"""Makes the solver use on small sources, which brute force can check, what is meant for large."""

from contextlib import contextmanager
from itertools import combinations
from unittest.mock import patch

import numpy as np

from gpu_infoclust.backends import gaussian_minor
from gpu_infoclust.backends.cpu import trials
from gpu_infoclust.solver import (
    bounds,
    layering,
    psp,
    saturated_certificate,
    trial,
    units,
    weak_coupling,
)
from gpu_infoclust.solver.minor import Minor


@contextmanager
def as_if_large():
    """Stages, peeling, new roots, islands, bases, other norms, filling, two-ended chains."""
    with (
        patch.object(bounds, "_STAGE_UNITS", 1),
        patch.multiple(psp, _WORTH_PEELING=0, _FIRST_PATIENCE=1, _LOOKAHEAD=1, _WORTH_ROOTING=0),
        patch.object(psp, "_MANY_LAYERS", 1),
        patch.multiple(trial, _STEER_AFTER=0, _WEIGH_AFTER=1, _MIN_WEIGHED=0),
        patch.multiple(layering, _SMALL_GROUP=1, _LARGE_NETWORK=5),
        patch.multiple(units, _MIN_LOOKED_UP=0, _LOOKUP_COST=0),
        patch.multiple(gaussian_minor, _MIN_INVERTED=2, _MIN_FOR_SERIES=0, _CALLS_BEFORE_INVERSE=2),
        patch.multiple(
            weak_coupling,
            _MIN_CLUSTER=2,
            _MIN_CLUSTERS=1,
            _MIN_CARRIED=2,
            _CARRIED_SHARE=0,
            _APART=np.inf,
            _GIANT=0.5,
        ),
        patch.object(saturated_certificate, "MIN_UNITS", 2),
        patch.object(trials, "_MAX_ROWS", 0),
    ):
        yield


def _pairs(minor):
    found = np.zeros((minor.size, minor.size))
    for pair in combinations(range(minor.size), 2):
        found[pair] = minor.select(np.array(pair)).loads(np.arange(2))[1]
    return found


@contextmanager
def guessing():
    """Every open trial is a reason to guess."""
    with (
        patch.object(psp, "_WORTH_GUESSING", 2),
        patch.object(Minor, "pairs", _pairs),
        patch.object(gaussian_minor.GaussianMinor, "pairs", _pairs),
    ):
        yield
