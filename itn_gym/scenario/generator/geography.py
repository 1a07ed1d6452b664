"""The map of a generated network: where its terminals lie and which of them are joined."""

import math
from typing import NamedTuple

import numpy as np

Pair = tuple[int, int]

_SPACING_KM = 75
_KM_PER_DEGREE = 111.2
_TERMINALS_PER_HUB = 5
_SHORTEST_RAILWAY_KM = 100


class Geography(NamedTuple):
    positions_km: np.ndarray
    """[terminal, (east, north)]"""
    km: np.ndarray
    """[terminal, terminal]: straight-line distances."""
    hubs: list[int]
    """The first is the seaport, at the river's mouth."""
    roads: list[Pair]
    railways: list[Pair]
    waterways: list[Pair]
    """(downstream, upstream), each after the stretch below it."""

    def degrees(self) -> list[list[float]]:
        """(longitude, latitude) around the point 0, 0, where a degree is as wide as it is high."""
        centred = self.positions_km - self.positions_km.mean(axis=0)
        return (centred / _KM_PER_DEGREE).round(4).tolist()


def draw_geography(terminals: int, random: np.random.Generator) -> Geography:
    positions = _scatter(terminals, random)
    km = np.hypot(*(positions[:, None] - positions).transpose(2, 0, 1))
    hubs = _spread_hubs(km, math.ceil(terminals / _TERMINALS_PER_HUB), random)
    tree = _spanning_tree(km)
    nearest = np.argsort(km, axis=1, kind="stable")[:, 1:4].tolist()
    roads = tree + [(a, b) for a, others in enumerate(nearest) for b in others]
    railways = _railways(km, hubs, random)
    return Geography(positions, km, hubs, _once(roads), _once(railways), _river(tree, random))


def _scatter(terminals: int, random: np.random.Generator) -> np.ndarray:
    """At most one terminal per grid cell, so that none lie close together; from west to east."""
    rows = math.ceil(math.sqrt(0.7 * terminals))
    cells = random.choice(math.ceil(1.4 * terminals), terminals, replace=False)
    positions = np.column_stack(np.divmod(cells, rows)) + random.uniform(-0.3, 0.3, (terminals, 2))
    return _SPACING_KM * positions[np.argsort(positions[:, 0])]


def _spread_hubs(km: np.ndarray, count: int, random: np.random.Generator) -> list[int]:
    """Each further hub is likelier the further it lies from the others."""
    hubs, away = [0], km[0]
    while len(hubs) < count:
        hubs.append(int(random.choice(len(km), p=away**4 / (away**4).sum())))
        away = np.minimum(away, km[hubs[-1]])
    return hubs


def _spanning_tree(km: np.ndarray) -> list[Pair]:
    """(parent, child) from terminal 0 outwards.

    A share of the way from the root counts as distance, which keeps the branches fairly direct.
    """
    price, parent = km[0].copy(), np.zeros(len(km), dtype=int)
    from_root, outside = np.zeros(len(km)), np.arange(len(km)) > 0
    tree = []
    while outside.any():
        child = int(np.where(outside, price, np.inf).argmin())
        tree.append((int(parent[child]), child))
        outside[child] = False
        from_root[child] = from_root[parent[child]] + km[parent[child], child]
        offer = km[child] + 0.3 * from_root[child]
        better = outside & (offer < price)
        price[better], parent[better] = offer[better], child
    return tree


def _river(tree: list[Pair], random: np.random.Generator) -> list[Pair]:
    """The tree's paths to its last terminal and to random others, until 60% are on the water."""
    parent = {child: parent for parent, child in tree}
    wet = {0}
    for terminal in [tree[-1][1], *random.permutation(list(parent)).tolist()]:
        while terminal not in wet:
            wet.add(terminal)
            terminal = parent[terminal]
        if len(wet) >= 0.6 * (len(tree) + 1):
            break
    return [pair for pair in tree if pair[1] in wet]


def _railways(km: np.ndarray, hubs: list[int], random: np.random.Generator) -> list[Pair]:
    """Shuttles from each hub to the two next hubs, and to three terminals not too near for rail."""
    railways = []
    for hub in hubs:
        others = sorted(hubs, key=lambda other: km[hub, other])[1:3]
        by_distance = np.argsort(km[hub], kind="stable")
        far_enough = by_distance[km[hub, by_distance] >= _SHORTEST_RAILWAY_KM][:8]
        served = random.permutation(far_enough if len(far_enough) else by_distance[-1:])[:3]
        railways += [(hub, other) for other in [*others, *served.tolist()]]
    return railways


def _once(pairs: list[Pair]) -> list[Pair]:
    return sorted({(min(pair), max(pair)) for pair in pairs})
