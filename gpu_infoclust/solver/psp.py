"""The principal sequence of partitions, by rooted layering. docs/solver.md has the argument.

Fix a root unit and layer the others given it. No cluster crosses the root plus the layers above
any threshold. So unless a layer, taken alone, holds a cluster above its own level, the hierarchy
is an onion: the root absorbs one layer after another. Clusters found inside layers are contracted,
and the layering is redone from there.
"""

import math
from collections.abc import Callable, Generator
from itertools import count
from typing import TypeAlias, TypeVar

import numpy as np

from ..utils.arrays import Bools, Ints, flatten
from ..utils.progress import Progress
from .bounds import Stages, peel
from .layering import Layer, Layering, tolerance_at
from .minor import FlowMinor, Minor, Rebase
from .separation import lone_roots, separate
from .speculative_contraction import Guesses
from .units import Merge, Units, View
from .weak_coupling import are_far_apart, islands

Result = TypeVar("Result")
# Subproblems nest as deeply as clusters do, so a step yields them to a loop rather than recursing.
Step: TypeAlias = Generator[tuple[View, Ints, float], None, Result]

# Only this many units beyond a stage are conditioned after it. The rest catch up in larger steps.
_LOOKAHEAD = 512
_FIRST_PATIENCE = 32
_WORTH_ROOTING = 100
_MANY_LAYERS = 8
_WORTH_PEELING = _WORTH_GUESSING = 8
# After this many iterations, a group with no pair above its level is searched for larger clusters.
_TRUST_IN_PAIRS = 1000


def principal_sequence(minor: Minor, progress: Progress | None = None) -> list[Merge]:
    """Every cluster, as merges from the bottom up. Tied merges are left for the caller to join.

    `progress` is called often, with an estimate of the share of the work that is done.
    """
    everything, units, calls = np.arange(minor.size), Units(minor.size), count(1)

    def report() -> None:
        # A few passes over everything come before any merge, and each merge makes the rest cheaper.
        left = (units.remaining - 1) / max(minor.size - 1, 1)
        if progress:
            progress(min(next(calls), 3) / 12 + 0.75 * (1 - left**2) if left else 1.0)

    view = View(minor, everything, units)
    if minor.rebase:
        # The margin of a bit is far more than the rounding error of any load.
        near, floor = np.flatnonzero(minor.shared() > minor.rebase.tight - 1), minor.rebase.tight
        if len(near) > 1:
            solver = _Solver(units, report, may_guess=False)
            solver.run(_rebased(minor.rebase, units, near, precise=True), near, floor)
        view = _rebased(minor.rebase, units, units.current(everything), precise=False)
    solver = _Solver(units, report, may_guess=True)
    solver.run(view, everything)
    report()
    if solver.guesses is None:
        return units.merges
    regions, sound = solver.guesses.regions()
    careful = _Solver(solver.guesses.proven, report, may_guess=False)
    for region in regions:
        careful.run(view, region)
    return careful.units.merges + sound


def _rebased(rebase: Rebase, units: Units, chosen: Ints, *, precise: bool) -> View:
    members = flatten([np.array(units.members(unit)) for unit in chosen.tolist()])
    return View(rebase(*members, precise=precise), chosen, units)


class _Solver:
    def __init__(self, units: Units, report: Callable[[], None], *, may_guess: bool) -> None:
        self.units, self.report, self._may_guess = units, report, may_guess
        self.guesses: Guesses | None = None
        self._clean_above: dict[frozenset[tuple[int, int]], float] = {}

    def run(self, view: View, variables: Ints, floor: float = -math.inf) -> None:
        """Contract every cluster above the floor among these variables of an unconditioned view."""
        view = View(view.minor, view.units, self.units)
        stack = [self.solve(view, self.units.current(variables), floor)]
        while stack:
            subproblem = next(stack[-1], None)
            if subproblem is None:
                stack.pop()
            else:
                stack.append(self.solve(*subproblem))

    def solve(self, view: View, units: Ints, floor: float) -> Step[None]:
        """Contract every cluster above the floor among these units of an unconditioned view."""
        block, charted, before = 1, False, -1
        while len(units) > 1:
            # After a root that absorbed nothing, the next will most likely need one trial too.
            least, before = 1 if self.units.remaining == before else 2, self.units.remaining
            self.report()
            view = view.select(units)
            if len(units) == 2:
                self._solve_pair(view, floor)
                return
            units = peel(view, floor)
            self.report()
            if len(units) <= 2:
                continue
            view = view.select(units)
            view = view.compacted(view)[1]
            # One root at a time costs a minimisation a unit, so try to split off more and more.
            block, split = separate(view.minor, block, floor, self.report, least=least)
            if split is None:
                units, scattered = yield from self._grow(view, floor, may_stop=not charted)
                if scattered:
                    view, charted, block = view.select(units), True, 0
                    for island, above in islands(view):
                        yield view, island, max(above, floor)
                    units = self.units.current(units)
            else:
                yield view, units[split.inside], floor
                units = units[split.outside[lone_roots(view.minor, split, floor) :]]
            block = max(1, 2 * block)

    def _solve_pair(self, view: View, floor: float) -> None:
        chain = view.minor.chain(np.arange(2))
        level = float(chain.loads[1])
        if level > floor:
            tolerance = tolerance_at(level, float(chain.noise.sum()))
            self.units.contract(view.units.tolist(), level, tolerance)

    def _grow(self, view: View, floor: float, *, may_stop: bool) -> Step[tuple[Ints, bool]]:
        """Let a root absorb its onion down to the floor. Return the units left outside.

        The floor is lowered in stages. What is absorbed is conditioned away and what is bounded
        under the stage's floor waits, so only a window of units is ever being layered. It may
        stop early, with all the units and True, if the clusters so far call for `islands`.
        """
        root, waiting = view.units[:1], view.units[1:]
        stages = Stages(view, floor)
        near = far = view
        tail, taken, reach, grown = waiting[:0], 0, 0, True
        onion: list[Layer] = []
        while taken < len(waiting):
            sizes = self.units.sizes[tail]
            if sizes.max(initial=0) > max(_WORTH_ROOTING, 1.5 * self.units.sizes[root[0]]):
                # The root costs nothing once conditioned away, so it should be the largest.
                root, tail[sizes.argmax()] = tail[[sizes.argmax()]], root[0]
                far, reach, grown = view, 0, True
            self.report()
            end, stage_floor = stages.after(taken)
            if end > reach:
                far = far.given(root, np.concatenate((tail, waiting[taken:]))) if grown else far
                near, reach, grown = far, end + _LOOKAHEAD, False
            elif onion:
                near = near.given(root, np.concatenate((tail, waiting[taken:reach])))
            window = near.select(np.concatenate((tail, waiting[taken:end])))
            onion, tail = yield from self._clean_layers(view, window, stage_floor)
            taken, grown = end, grown or bool(onion)
            for layer in onion:
                self.units.contract(
                    [root.item(), *layer.units.tolist()], layer.level, layer.tolerance
                )
            if (
                may_stop
                and len(waiting) > 2 * taken
                and are_far_apart(view, np.append(root, tail), stage_floor)
            ):
                return np.concatenate((root, tail, waiting[taken:])), True
        return tail, False

    def _clean_layers(
        self, view: View, window: View, floor: float
    ) -> Step[tuple[list[Layer], Ints]]:
        """Layer a window until no layer holds a cluster above its level. Return layers and tail."""
        onion: list[Layer] = []
        known: list[tuple[int, bool]] = []
        under = window.units[:0]
        window, view = window.compacted(view)
        if len(window.units) > _WORTH_PEELING:
            kept = peel(window, floor)
            under = window.units[~np.isin(window.units, kept)]
            if not len(kept):
                return onion, under
            window = window.select(kept)
            window, view = window.compacted(view)
        while True:
            layers, tail, final = yield from self._layer(view, window, floor, known)
            onion += layers[:final]
            under = np.concatenate((tail, under))
            if final == len(layers):
                return onion, under
            # Contracting lowers only its own layer, so those before it are final, and those after
            # it keep their certificates until it sinks into them.
            left = [self.units.current(layer.units) for layer in layers[final:]]
            known = [
                (len(units), layer.certified and len(units) == len(layer.units))
                for units, layer in zip(left, layers[final:], strict=True)
            ]
            window = window.given(_units_of(layers[:final]), np.concatenate(left))

    def _layer(
        self, view: View, window: View, floor: float, known: list[tuple[int, bool]]
    ) -> Step[tuple[list[Layer], Ints, int]]:
        """Layer until something is contracted or all is certified. Also counts the final layers.

        A group that holds clusters is the slowest kind to certify, and its certificate would be
        thrown away. So clusters are looked for early, from pairs or rough bases.
        """
        layering, patience = Layering(window.minor, floor, known), _FIRST_PATIENCE
        while True:
            found, tail = layering.refine(patience, self.report)
            layers = [layer._replace(units=window.units[layer.units]) for layer in found]
            before, final, clean = self.units.remaining, 0, _peeled_away(view, layers)
            for index, layer in enumerate(layers):
                if not layer.certified:
                    yield from self._clear_early(view, layer, floor, patience)
                elif not clean[index]:
                    yield from self._clear(view, layer)
                final += final == index and layer.certified and self.units.remaining == before
            if final == len(layers) or self.units.remaining < before:
                return layers, window.units[tail], final
            patience *= 4

    def _clear_early(self, view: View, layer: Layer, floor: float, patience: int) -> Step[None]:
        """Contract some of the clusters in a group whose trial is still open."""
        level = max(layer.level, floor) + layer.tolerance
        guessing = self._may_guess and len(layer.units) >= _WORTH_GUESSING
        pairs = view.select(layer.units).minor.pairs() if guessing else None
        if pairs is not None and pairs.max() > level:
            self.guesses = self.guesses or Guesses(self.units)
            self.guesses.contract(layer.units, pairs, level)
        elif layer.level > floor and (pairs is None or patience > _TRUST_IN_PAIRS):
            # Just above its level, a layer is as hard to clear as to certify. And a rough base
            # that is nearly flat already is on its way to a certificate.
            margin = layer.level / patience
            if layer.bound > layer.level + margin / 10:
                bound = max(layer.bound, layer.level + margin)
                yield from self._clear(view, layer._replace(bound=bound))

    def _clear(self, view: View, layer: Layer) -> Step[None]:
        """Contract the layer's own clusters above its bound."""
        if len(layer.units) > 1:
            key = self.units.identity(layer.units)
            if self._clean_above.get(key, math.inf) > layer.bound:
                yield view, layer.units, layer.bound
                self._clean_above[key] = layer.bound - layer.tolerance


def _peeled_away(view: View, layers: list[Layer]) -> Bools:
    """Which layers plainly hold no cluster. A large network has too many to try one by one."""
    if not isinstance(view.minor, FlowMinor) or len(layers) < _MANY_LAYERS:
        return np.zeros(len(layers), np.bool_)
    units, bounds = flatten([layer.units for layer in layers])
    minor = view.select(units).minor
    assert isinstance(minor, FlowMinor)
    return minor.peel_away(bounds, np.array([layer.bound for layer in layers]))


def _units_of(layers: list[Layer]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(layer.units for layer in layers)])
