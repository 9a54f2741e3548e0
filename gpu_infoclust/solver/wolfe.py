"""The Fujishige-Wolfe algorithm, for any submodular function f with f(empty) = 0.

Wolfe's algorithm finds the point of least norm in f's base polytope, whose vertices are f's
increments along an order. Every base x proves ``min f >= sum(min(x, 0))``, every order offers its
prefixes as candidates, and the two bounds meet at the minimum-norm base.
"""

from collections.abc import Callable

import numpy as np

from ..proof.forms import Mixture
from ..utils.arrays import Floats, Ints, dot
from ..utils.jit import NO, YES, kernel
from .corral import Corral, Recipe
from .wolfe_state import BEST_LENGTH, LOWER, TOTAL, UPPER, new_state, take_base, take_chain

_RESTARTS = 8
_REUSES, _KEPT_A_UNIT = 20, 20


class Wolfe:
    """One minimisation. The caller evaluates f along `order` and hands the result to `advance`.

    Leaving the evaluation to the caller lets many runs advance in step on one batch of chains.
    The ground set is ``0 .. size - 1``, and the first order is that one. Where evaluating f is
    costly, `thrifty` keeps every vertex and tries the old ones again before asking for a new one.
    """

    def __init__(self, size: int, *, thrifty: bool = False, proving: bool = False) -> None:
        self._orders: list[Ints] | None = [] if proving else None
        self.order: Ints = np.arange(size)
        self.best_order, self.tally = np.arange(size), new_state()
        self.iterations = self._restarts = 0
        self._vertex = np.empty(size)
        self._corral = Corral(size)
        self._seen = np.empty((0, size)) if thrifty else None
        self._best_recipe: Recipe = {}
        self._metric: Floats | None = None
        self._weights: Floats | None = None
        self._blocks: Ints | None = None
        self._near: Ints | None = None
        self._is_greedy = True

    @property
    def minimiser(self) -> Ints:
        """The best set seen: a prefix of `best_order`."""
        return self.best_order[: int(self.tally[BEST_LENGTH])]

    @property
    def base(self) -> Floats:
        """The present base."""
        point = self._corral.point[-len(self.order) :]
        return point if self._weights is None else point / self._weights

    @property
    def gap(self) -> float:
        """By how much `minimiser` could still be beaten."""
        return float(self.tally[UPPER] - self.tally[LOWER])

    @property
    def stuck(self) -> bool:
        """Whether rounding has stopped all progress."""
        return self._restarts > _RESTARTS

    @property
    def stalled(self) -> bool:
        """Whether it is stuck, or the run is too long to be converging."""
        return self.stuck or self.iterations > 2000 + 500 * len(self.order)

    @property
    def on_face(self) -> bool:
        """Whether its orders are still kept to the face that it was restarted on."""
        return self._blocks is not None

    def mixture(self) -> Mixture:
        """The chains of the base that gave the lower bound, in a run that is `proving`."""
        assert self._orders
        used = {number: weight for number, weight in self._best_recipe.items() if weight > 0}
        return Mixture([self._orders[number] for number in used], np.array([*used.values()]))

    def advance(self, increments: Floats) -> None:
        """Take ``f(order[:i + 1]) - f(order[:i])`` for every i, and choose the next order."""
        take_chain(self.tally, increments, self.order, self._vertex, self.best_order)
        recipe = {self.iterations: 1.0}
        self.iterations += 1
        if self._orders is not None:
            self._orders.append(self.order)
        lifted, point = self._lifted(self._vertex), self._corral.point[: len(self.order)]
        if self._blocks is not None and lifted[: len(point)] @ point > point @ point / 2:
            self._blocks = None  # The point is about as low as any on the face.
        elif not self._corral.add(lifted, recipe) and self._is_greedy:
            # The point is a base too. A corral that starts from it sheds the old rounding errors.
            self._restarts, self._blocks = self._restarts + 1, None
            bases = [(self._vertex, recipe), (self.base, self._corral.recipe)]
            self._start_from(bases, self._weights, self._metric)
            if self._restarts > _RESTARTS // 2 and self.gap > 0:
                self.equalise()
        if self._seen is not None:
            self._remember(self._seen)
        self._choose_order()

    def _remember(self, seen: Floats) -> None:
        """Keep the newest vertex, in the oldest one's place once there are many, and reuse them."""
        newest, most = self.iterations - 1, _KEPT_A_UNIT * len(self.order)
        if newest == len(seen) < most:
            self._seen = seen = np.resize(seen, (min(2 * newest + 16, most), len(self.order)))
        seen[newest % most] = self._vertex
        for _ in range(_REUSES if self._blocks is None else 0):
            direction = self._direction()
            products = _product(seen[: self.iterations], direction, NO)
            # Only a vertex on the far side of zero is worth a step.
            at = int(products.argmin())
            if products[at] >= 0:
                break
            lifted = self._lifted(seen[at], int(direction.argmax()))
            if not self._corral.add(lifted, {newest - (newest - at) % most: 1.0}):
                break

    def weigh(self, weights: Floats) -> None:
        """Go on in the norm ``|weights * x|``. Positive weights leave the minimum as it is."""
        self._start_from(self._bases(), weights=weights)
        self._choose_order()

    def equalise(self) -> None:
        """Weigh down the large entries, which would drown what little is left to settle."""
        sizes = np.maximum(self.base, self.gap)
        self.weigh(np.where(sizes > 10 * self.gap, self.gap / sizes / len(sizes), 1.0))

    def stay_near(self, order: Ints) -> None:
        """From now on, every other chain is this one with some of the lowest entries moved ahead.

        Where the target is close to this chain's vertex, the polytope can be very thin around it.
        Sorting all the entries then gives only distant vertices, towards which steps are tiny.
        """
        self._near = order

    def steer(self, metric: Floats) -> None:
        """Go on in the norm ``|metric @ x|``, looking only for a base with no negative entry.

        A lower triangular metric in which the polytope is round takes far fewer iterations. If
        there is no such base, some order still shows a negative value, though maybe not the least.
        """
        self._blocks = None
        self._start_from(self._bases(), metric=metric)
        self._choose_order()

    def restart_on_face(self, blocks: Ints, order: Ints) -> None:
        """Start again from this order, and keep its blocks in sequence while that helps."""
        self._start_from([])
        self._blocks, self.order = blocks, order

    def _bases(self) -> list[tuple[Floats, Recipe]]:
        vertices = self._corral.vertices[:, -len(self.order) :]
        bases = vertices if self._weights is None else vertices / self._weights
        return list(zip(bases, self._corral.recipes, strict=True))

    def _start_from(
        self,
        bases: list[tuple[Floats, Recipe]],
        weights: Floats | None = None,
        metric: Floats | None = None,
    ) -> None:
        size, self._weights, self._metric = len(self.order), weights, metric
        self._corral = Corral(size, carried=0 if metric is None else size)
        for base, recipe in bases:
            self._corral.add(self._lifted(base), recipe)

    def _lifted(self, base: Floats, last: int | None = None) -> Floats:
        """When steered, the corral sees the base less its surplus, and carries the base along.

        Taking the surplus from one entry at a time makes zero the target for any f(ground set).
        """
        if self._metric is None:
            return base if self._weights is None else base * self._weights
        shifted = base.copy()
        shifted[self.order[-1] if last is None else last] -= self.tally[TOTAL]
        return np.concatenate((_product(self._metric, shifted, YES), base))

    def _choose_order(self) -> None:
        direction = self._direction()
        self.order = direction.argsort(kind="stable")
        self._is_greedy = self._near is None or self.iterations % 2 == 0
        if self._near is not None and not self._is_greedy:
            rising, turn = direction[self.order], self.iterations // 2
            cut = np.diff(rising).argmax() if turn % 2 else turn // 2 % len(rising)
            self.order = self._near[(direction[self._near] > rising[cut]).argsort(kind="stable")]
        if self._blocks is not None:
            self.order = self.order[self._blocks[self.order].argsort(kind="stable")]

    def _direction(self) -> Floats:
        before = self.tally[LOWER]
        take_base(self.tally, self.base)
        if self._orders is not None and self.tally[LOWER] > before:
            self._best_recipe = self._corral.recipe
        if self._weights is not None:
            return self._corral.direction * self._weights
        if self._metric is not None:
            return _back_product(self._metric, self._corral.direction)
        return self._corral.direction


def minimise(increments: Callable[[Ints], Floats], size: int, tolerance: float) -> Wolfe:
    """Run until the gap is within the tolerance or rounding stalls it; the caller checks `gap`."""
    run = Wolfe(size)
    while run.gap > tolerance and not run.stalled:
        run.advance(increments(run.order))
    return run


@kernel
def _product(matrix: Floats, vector: Floats, lower: bool) -> Floats:
    """Not NumPy's, whose BLAS threads would compete with those of the back end."""
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        product[i] = dot(matrix[i, : i + 1 if lower else len(vector)], vector)
    return product


@kernel
def _back_product(lower: Floats, vector: Floats) -> Floats:
    """With the transpose of a triangle."""
    product = np.zeros(len(lower))
    for i in range(len(lower)):
        row, factor = lower[i], vector[i]
        for j in range(i + 1):
            product[j] += factor * row[j]
    return product
