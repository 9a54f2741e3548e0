"""The proof that a tree is the principal sequence. docs/certificates.md has the argument.

It is, if at every cluster, with its k children as units and its level g:

1. the total correlation of all k is g (k - 1);
2. no B of them have more than g (|B| - 1); and
3. every child's level is above g.

Claim 2 rests on one rule. If a mixture of chains puts every load outside R at or under g, given R,
then no cluster above g crosses R. That leaves the same claim on R, and on the rest.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..utils.errors import CertificationError, listing
from .entropies import along
from .forms import EPS, Certificate, Children, Definition, Floats, Flow, Ints, Split
from .gaussians import are_copies

RELATIVE = 1e-9
# A child that is above its parent by a smaller share than this is tied with it.
_TIE = 1e-11
_FOREIGN = "has a proof that is not about its children"


class Node(NamedTuple):
    """A cluster, with its children by falling size and then by first variable."""

    number: int
    key: tuple[int, int]
    """Its first variable and its size."""
    children: list[int]


def paths(parents: Ints, levels: Floats) -> Iterator[list[tuple[Node, list[Ints]]]]:
    """Runs of clusters that each are the first child of the next, with their children's variables.

    Nodes from the number of variables on are clusters, and each comes before its parent. One
    variable stands for a cluster of copies, which has an infinite level and is left out.
    """
    n = len(parents) - len(levels)
    keys = [(variable, 1) for variable in range(n)]
    children: list[list[int]] = [[] for _ in parents]
    for node, parent in enumerate(parents.tolist()):
        if node >= n:
            children[node].sort(key=lambda child: (-keys[child][1], keys[child][0]))
            firsts, sizes = zip(*(keys[child] for child in children[node]), strict=True)
            keys.append((min(firsts), sum(sizes)))
        if parent >= 0:
            children[parent].append(node)
    variables = {node: np.array([first]) for node, (first, _) in enumerate(keys)}
    for top in range(n, len(parents)):
        if parents[top] >= 0 and children[parents[top]][0] == top:
            continue
        run = [top]
        while run[-1] >= n and levels[run[-1] - n] != math.inf:
            run.append(children[run[-1]][0])
        lighter = [[variables[child] for child in children[node][1:]] for node in run[-2::-1]]
        whole = variables[top] = np.concatenate([variables[run[-1]], *chain(*lighter)])
        path, size = [], 1
        for node, others in zip(run[-2::-1], lighter, strict=True):
            path.append((Node(node - n, keys[node], children[node]), [whole[:size], *others]))
            size += sum(map(len, others))
        if path:
            yield path


def clusters(
    definition: Definition, parents: Ints, levels: Floats
) -> Iterator[tuple[Node, Children]]:
    """Each cluster of a finite level, after its children."""
    for path in paths(parents, levels):
        first = path[0][1][0]
        parts = [first, *(part for _, children in path for part in children[1:])]
        columns = [np.concatenate([definition.members[v] for v in part]) for part in parts]
        widths = [len(children) - 1 for _, children in path]
        found = along(definition.columns, columns, widths)
        yield from zip((node for node, _ in path), found, strict=True)


def check(
    names: Sequence[str], parents: Ints, levels: Floats, definition: Definition, proofs: Certificate
) -> Floats:
    """The tolerance to which each cluster is proven. A wrong level is reported before all else."""
    n, tolerances, measured = len(names), np.zeros(len(levels)), np.full(len(levels), math.inf)
    rounding, faults = np.zeros(len(levels)), []

    def members(cluster: int) -> Ints:
        inside = np.arange(len(parents)) == n + cluster
        for node in reversed(range(n + cluster)):
            inside[node] = inside[parents[node]]
        return np.flatnonzero(inside[:n])

    def refusal(cluster: int, fault: str) -> CertificationError:
        held = listing([names[variable] for variable in members(cluster)])
        return CertificationError(
            f"Not proven: cluster {cluster} ({held}), at {levels[cluster]:.12g} bits, {fault}."
        )

    for cluster in np.flatnonzero(levels == math.inf).tolist():
        if not are_copies(definition.columns, [definition.members[v] for v in members(cluster)]):
            raise refusal(cluster, "does not consist of copies")
        if (parents[n:] == n + cluster).any():
            raise refusal(cluster, "holds another cluster, which cannot be above it")
    for node, children in clusters(definition, parents, levels):
        at, level, k = node.number, levels[node.number], len(node.children)
        measured[at] = next(children.loads(np.arange(1), [np.arange(1, k)]))[1:].sum() / (k - 1)
        rounding[at] = children.rounding + 128 * EPS * k * abs(measured[at])
        tolerances[at] = RELATIVE * measured[at] + rounding[at]
        if not abs(measured[at] - level) <= tolerances[at] < math.inf:
            gap = f"a gap of {abs(measured[at] - level):.3g}, tolerance {tolerances[at]:.2g}"
            raise refusal(
                at, f"has children that share {measured[at]:.12g} bits in this data: {gap}"
            )
        for child in (child - n for child in node.children if child >= n):
            least = measured[at] * (1 + _TIE) - rounding[at] - rounding[child]
            if not (levels[child] > level and measured[child] > least):
                faults.append((child, f"is not above its parent, cluster {at}, at {level:.12g}"))
        if (
            k > 2
            and not faults
            and (fault := _unproven(children, k, proofs.get(node.key, []), level, tolerances[at]))
        ):
            faults.append((at, fault))
    if faults:
        raise refusal(*faults[0])
    return tolerances


def _unproven(
    children: Children, k: int, splits: list[Split], level: float, tolerance: float
) -> str | None:
    """What is wrong with a proof of claim 2, if anything. It must split all k children apart."""
    part = np.zeros(k, np.int64)
    for given, base in splits:
        if not _is_among(given, np.ones(k, np.bool_)) or not len(given):
            return _FOREIGN
        rest = part == part[given[0]]
        if not _is_among(given, rest):
            return _FOREIGN
        rest[given] = False
        loads = None
        if isinstance(base, Flow):
            loads = children.flow_loads(given, np.flatnonzero(rest), base)
        elif (
            base.orders
            and (base.weights > 0).all()
            and all(_is_among(order, rest) for order in base.orders)
        ):
            shares = base.weights / base.weights.max()
            chains = zip(shares / shares.sum(), children.loads(given, base.orders), strict=True)
            loads = sum((weight * each for weight, each in chains), np.zeros(k))
        if loads is None:
            return _FOREIGN
        if not (gap := loads[rest].max(initial=0.0) - level) <= tolerance:
            return (
                f"may hold a tighter cluster: its proof leaves a gap of {gap:.3g} bits, against a "
                f"tolerance of {tolerance:.2g}"
            )
        part[given] = part.max() + 1
        if not isinstance(base, Flow) and len(base.orders) == 1:
            # Each unit is then split from those before it by the same chain.
            part[rest] = part.max() + 1 + np.arange(rest.sum())
    return None if len(set(part.tolist())) == k else "has no complete proof in the certificate"


def _is_among(units: Ints, allowed: NDArray[np.bool_]) -> bool:
    """Whether these are distinct, and all allowed."""
    inside = ((units >= 0) & (units < len(allowed))).all()
    return bool(inside and allowed[units].all() and len(np.unique(units)) == len(units))
