"""Warnings that lack of samples has shaped a result."""

import math

import numpy as np

from ..backends.interface import Backend
from ..sources.discrete import EmpiricalEntropy
from ..utils.option_names import named, option
from ..utils.progress import unreported
from .plan import Plan, describe_shortage
from .thresholds import SUPPORTED, SWAMPED
from .tree import Tree

_MAX_TRIED = 32


def sample_warning(plan: Plan, tree: Tree) -> str | None:
    """A warning if lack of samples has flattened the result, or inflated its levels."""
    function, widths = plan.function, tree.widths.tolist()
    count = tree.leaves if plan.method.is_exact(tree.leaves) else plan.method.neighborhood
    bias = function.bias(count)
    if not widths or bias <= SUPPORTED:
        return None
    remedy = (
        "fewer bins"
        if isinstance(function, EmpiricalEntropy)
        else f"{option('power', 8)} without shrinkage"
    )
    if count < tree.leaves or plan.method.name != "exact":
        remedy = f"a smaller {named('neighborhood')}, {option('method', 'tree')}, {remedy}"
    else:
        remedy = f"{option('method', 'local')}, {remedy}"
    remedy = f"Use {remedy}, or more samples."
    if max(widths) >= max(5, tree.leaves / 2) and 0 < tree.levels[np.argmax(widths)] < math.inf:
        return (
            f"The result is mostly one flat cluster: {describe_shortage(function, count)}. {remedy}"
        )
    if bias > SWAMPED and count > 4 and function.model.power == 1:
        return f"Sampling noise inflates the levels: {describe_shortage(function, count)}. {remedy}"
    return None


def bias_warning(plan: Plan, tree: Tree, backend: Backend) -> str | None:
    """A warning if an exact run's bias, though small, is as large as real dependence in it.

    The sign is many variables that first join in one wide, flat cluster, as noise does, and yet
    have a partner beyond chance.
    """
    function, count = plan.function, tree.leaves
    if not plan.method.is_exact(count) or function.model.power != 1 or count < _MAX_TRIED:
        return None
    bias, pair = function.bias(), function.bias(2)
    widths = np.bincount(tree.parents[:-1])[tree.parents[:count]]
    low = np.flatnonzero((widths >= max(10, count / 10)) & (tree.own_levels < 10 * bias))
    if not len(low) or not 0 < pair < bias < math.inf:
        return None
    from scipy.special import chdtri

    tried, everyone = low[:: -(-len(low) // _MAX_TRIED)], np.arange(count)
    best = function.oracle(backend).partners(tried, 1, everyone, everyone, unreported)[1][:, 0]
    unit = 1 / (2 * math.log(2) * (function.model.samples or 1))  # Of a chi-squared, in bits.
    real = best > unit * chdtri(max(pair / unit, 1.0), 0.01 / count)
    drowned = real.mean() * len(low)
    if real.sum() < 4 or drowned < (count - len(low)) / 4:
        return None
    return (
        f"Sampling noise adds {bias:.2g} bits to the exact levels, which is near what about "
        f"{drowned:,.0f} variables really share, so their modules may have dissolved. Use "
        f"{option('method', 'local')}, fewer variables, or more samples."
    )
