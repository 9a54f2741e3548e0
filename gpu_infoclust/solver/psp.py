"""The principal sequence of partitions, by rooted layering. docs/solver.md has the argument.

Fix a root unit and layer the others given it. No cluster crosses the root plus the layers above
any threshold. So unless a layer, taken alone, holds a cluster above its own level, the hierarchy
is an onion: the root absorbs one layer after another. Clusters found inside layers are contracted,
and the layering is redone from there.
"""

import math
from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

import numpy as np

from ..arrays import Ints
from ..minor import Minor
from .bounds import peel, stages
from .layering import Layer, find_layers, tolerance_at
from .trial import Trial, decide
from .units import Merge, Units, View

Result = TypeVar("Result")
# Subproblems nest as deeply as clusters do, so a step yields them to a loop rather than recursing.
Step: TypeAlias = Generator[tuple[View, Ints, float], None, Result]

_SEPARATION_ITERATIONS = 50
_WORTH_PEELING = 8


def principal_sequence(minor: Minor, progress: Callable[[float], None] | None = None) -> list[Merge]:
    """Every cluster, as merges from the bottom up. Tied merges are left for the caller to join.

    `progress` is called often, with the share of the merging that is done.
    """
    solver = _Solver(minor.size, progress)
    everything = np.arange(minor.size)
    stack = [solver.solve(View(minor, everything, solver.units), everything, -math.inf)]
    while stack:
        subproblem = next(stack[-1], None)
        if subproblem is None:
            stack.pop()
        else:
            stack.append(solver.solve(*subproblem))
    solver.report()
    return solver.units.merges


class _Solver:
    def __init__(self, size: int, progress: Callable[[float], None] | None) -> None:
        self.units = Units(size)
        self._progress = progress
        self._clean_above: dict[frozenset[tuple[int, int]], float] = {}

    def report(self) -> None:
        if self._progress:
            self._progress(1 - (self.units.remaining - 1) / max(len(self.units.leader) - 1, 1))

    def solve(self, view: View, units: Ints, floor: float) -> Step[None]:
        """Contract every cluster above the floor among these units of an unconditioned view."""
        block = 1
        while len(units) > 1:
            self.report()
            view = view.select(units)
            if len(units) == 2:
                self._solve_pair(view, floor)
                return
            units = peel(view, floor)
            if len(units) <= 2:
                continue
            view = view.select(units)
            # One root at a time costs a minimisation a unit, so try to split off more and more.
            block = min(block, len(units) // 2)
            while block > 1 and not self._separates(view, block, floor):
                block //= 2
            if block > 1:
                yield view, units[:block], floor
                units = units[block:]
            else:
                units = yield from self._grow(view, floor)
            block *= 2

    def _solve_pair(self, view: View, floor: float) -> None:
        chain = view.minor.chain(np.arange(2))
        level = float(chain.loads[1])
        if level > floor:
            tolerance = tolerance_at(level, float(chain.noise.sum()))
            self.units.contract(view.units.tolist(), level, tolerance)

    def _separates(self, view: View, block: int, floor: float) -> bool:
        """Try to prove that no cluster above the floor crosses the first `block` units."""
        chain = view.minor.chain(np.arange(len(view.units)))
        if chain.loads[block:].mean() > floor:
            return False
        tolerance = tolerance_at(floor, float(chain.noise[block:].sum()))
        trial = Trial(chain.minor(block, len(view.units)), floor, tolerance, _SEPARATION_ITERATIONS)
        decide([trial], self.report)
        return trial.certified

    def _grow(self, view: View, floor: float) -> Step[Ints]:
        """Let the first unit absorb its onion down to the floor. Return the units left outside.

        The floor is lowered in stages. What is absorbed is conditioned away and what is bounded
        under the stage's floor waits, so only a window of units is ever being layered.
        """
        root, waiting = view.units[:1], view.units[1:]
        rest = view.given(root, waiting)
        tail, taken = waiting[:0], 0
        for count, stage_floor in stages(rest, floor):
            window = rest.select(np.concatenate((tail, waiting[taken:count])))
            onion, tail = yield from self._clean_layers(view, window, stage_floor)
            taken = count
            if onion and taken < len(waiting):
                rest = rest.given(_units_of(onion), np.concatenate((tail, waiting[taken:])))
            for layer in onion:
                self.units.contract([root.item(), *layer.units.tolist()], *layer[1:])
        return tail

    def _clean_layers(
        self, view: View, window: View, floor: float
    ) -> Step[tuple[list[Layer], Ints]]:
        """Layer a window until no layer holds a cluster above its level. Return layers and tail."""
        onion: list[Layer] = []
        peeled = window.units[:0]
        while True:
            if len(window.units) > _WORTH_PEELING:
                kept = peel(window, floor)
                peeled = np.concatenate((window.units[~np.isin(window.units, kept)], peeled))
                if not len(kept):
                    return onion, peeled
                window = window.select(kept)
            found, tail = find_layers(window.minor, floor, self.report)
            layers = [layer._replace(units=window.units[layer.units]) for layer in found]
            clean = []
            for layer in layers:
                clean.append((yield from self._is_clean(view, layer)))
            if all(clean):
                return onion + layers, np.concatenate((window.units[tail], peeled))
            # Contracting lowers only this layer and later ones, so those before it are final.
            final = clean.index(False)
            onion += layers[:final]
            left = np.concatenate((_units_of(layers[final:]), window.units[tail]))
            window = window.given(_units_of(layers[:final]), self.units.current(left))

    def _is_clean(self, view: View, layer: Layer) -> Step[bool]:
        """Contract the layer's own clusters above its level, and say whether there were none."""
        if len(layer.units) == 1:
            return True
        key, floor = self.units.identity(layer.units), layer.level + layer.tolerance
        if self._clean_above.get(key, math.inf) <= floor:
            return True
        before = self.units.remaining
        yield view, layer.units, floor
        self._clean_above[key] = layer.level
        return self.units.remaining == before


def _units_of(layers: list[Layer]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(layer.units for layer in layers)])
