"""Balancing a hypergraph's loads by maximum flow.

In any order, an edge spares the first of its units and loads the others. So a base is any way of
sharing out each edge's weight among its units as relief, and finding one under a level is a flow
problem. That matters on long, thin networks such as rings and grids, where Wolfe's algorithm
needs a number of iterations that grows with the square of their length.
"""

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from ...utils.jit import kernel


@kernel
def relieve(
    edges: Ints, bounds: Ints, supplies: Floats, needs: Floats, tolerance: float
) -> tuple[Floats, Bools]:
    """Dinic's algorithm, from the units' needs to the edges' supplies. Both are used up in place.

    Returns the relief at each entry of `edges`, and the units in need or competing with such.
    Amounts up to `tolerance` count as nothing.
    """
    n, count = len(needs), len(supplies)
    # A slot is a position in `edges`. Each edge's slots are a linked list.
    owner, following = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
    head, relief = np.full(count, -1), np.zeros(len(edges))
    for unit in range(n):
        for slot in range(bounds[unit], bounds[unit + 1]):
            owner[slot], following[slot], head[edges[slot]] = unit, head[edges[slot]], slot
    depth, edge_depth = np.empty(n, np.int64), np.empty(count, np.int64)
    next_slot, next_giver = np.empty(n, np.int64), np.empty(count, np.int64)
    queue, path = np.empty(n, np.int64), np.empty(2 * n + 1, np.int64)

    while True:
        filled, found = 0, False
        for edge in range(count):
            edge_depth[edge], next_giver[edge] = -1, head[edge]
        for unit in range(n):
            depth[unit], next_slot[unit] = -1, bounds[unit]
            if needs[unit] > tolerance:
                depth[unit], queue[filled] = 0, unit
                filled += 1
        needy, at = filled, 0
        while at < filled:
            unit = queue[at]
            at += 1
            for edge in edges[bounds[unit] : bounds[unit + 1]]:
                if edge_depth[edge] < 0:
                    edge_depth[edge], slot = depth[unit], head[edge]
                    found = found or supplies[edge] > tolerance
                    while slot >= 0:
                        if relief[slot] > tolerance and depth[owner[slot]] < 0:
                            depth[owner[slot]], queue[filled] = depth[unit] + 1, owner[slot]
                            filled += 1
                        slot = following[slot]
        if not found:
            break

        for start in queue[:needy]:
            # The path alternates a slot that takes relief and a slot that gives it up.
            unit, length = start, 0
            while needs[start] > tolerance:
                slot = next_slot[unit]
                if slot == bounds[unit + 1]:  # A dead end.
                    depth[unit] = -1
                    if not length:
                        break
                    length -= 2
                    unit = owner[path[length]]
                    continue
                edge, path[length] = edges[slot], slot
                if supplies[edge] > tolerance:
                    amount = min(needs[start], supplies[edge])
                    for i in range(1, length, 2):
                        amount = min(amount, relief[path[i]])
                    for i in range(length + 1):
                        relief[path[i]] += -amount if i % 2 else amount
                    needs[start] -= amount
                    supplies[edge] -= amount
                    unit, length = start, 0
                    continue
                giver = next_giver[edge] if edge_depth[edge] == depth[unit] else -1
                while giver >= 0:
                    if relief[giver] > tolerance and depth[owner[giver]] == depth[unit] + 1:
                        break
                    giver = next_giver[edge] = following[giver]
                if giver < 0:
                    next_slot[unit] += 1
                else:
                    path[length + 1], unit = giver, owner[giver]
                    length += 2

    stuck = np.empty(n, np.bool_)
    for unit in range(n):
        stuck[unit] = depth[unit] >= 0
    return relief, stuck
