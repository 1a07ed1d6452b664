"""The time-expanded network, and the cheapest routes through it.

An *edge* is a link, or holding at a node; node n's edge is number ``len(links) + n``. A *leg* is an
edge entered in one step and left in a later one. Steps count from the start of a window, whose
last state pays the end penalty. Several futures lie one after another on the same axis, so step t
of future s is number ``s * horizon + t``.
"""

from typing import NamedTuple

import numpy as np

from itn_gym.network import Network
from itn_gym.sim.jit import Entry


class StaticNetwork(NamedTuple):
    """What does not change with time."""

    tail: np.ndarray
    head: np.ndarray
    fee: np.ndarray
    """[edge]: EUR per TEU that enters, carbon included."""
    step_cost: np.ndarray
    """[step of the episode, edge]: (15) and (17), EUR per TEU that is there in that step."""
    end_cost: np.ndarray
    """[edge, demand]: (16) and (18), weighted by priority; inf where the demand has no option."""
    option: np.ndarray
    """[edge, demand]: the entry of an action, or -1."""
    weight: np.ndarray
    """[demand]"""
    destination: np.ndarray
    """[demand]"""


class TimeExpandedNetwork(NamedTuple):
    """The legs of a window, ordered by start, then edge, then travel time."""

    horizon: int
    start: np.ndarray
    edge: np.ndarray
    steps: np.ndarray
    arrival: np.ndarray
    """-1 if the leg outlasts the window, and so pays the end penalty."""
    cost: np.ndarray
    """EUR per TEU inside the window, before priorities."""


class Tolls(NamedTuple):
    """What a search adds to the costs, per TEU."""

    legs: np.ndarray
    """[leg]: inf closes it."""
    deliveries: np.ndarray
    """[step, demand]: for reaching the destination."""
    first_moves: np.ndarray
    """[future, option]: for taking it in the window's first step."""


def static_network(network: Network) -> StaticNetwork:
    model, scenario = network.model, network.scenario
    links, prices = model.links, model.prices
    nodes = np.arange(len(model.nodes))
    weight = model.demands["weight"].copy()
    shape = len(links) + len(nodes), len(weight)
    end_cost, option = np.full(shape, np.inf), np.full(shape, -1)
    for records, edge in (
        (model.arcs, model.arcs["link"]),
        (model.slots, len(links) + model.slots["node"]),
    ):
        demand = records["demand"]
        penalty = prices.value_of_time * records["end_hours"] + records["end_cost"]
        end_cost[edge, demand] = weight[demand] * penalty
        option[edge, demand] = records["option"]
    rates = np.hstack([model.link_rates, model.node_rates])
    node_index = {node.id: n for n, node in enumerate(scenario.nodes)}
    return StaticNetwork(
        tail=np.concatenate([links["tail"], nodes]),
        head=np.concatenate([links["head"], nodes]),
        fee=np.concatenate([links["fee_per_teu"], np.zeros(len(nodes))]),
        step_cost=model.step_hours * (prices.value_of_time + rates),
        end_cost=end_cost,
        option=option,
        weight=weight,
        destination=np.array([node_index[demand.destination] for demand in scenario.demands]),
    )


def expand_in_time(
    edges: StaticNetwork,
    horizon: int,
    step_cost: np.ndarray,
    is_open: np.ndarray,
    fastest: np.ndarray,
    slowest: np.ndarray,
) -> TimeExpandedNetwork:
    """One leg for each stay, and for each travel time of each open link.

    ``is_open``, ``fastest`` and ``slowest`` are [step, link]. ``step_cost`` [step, edge] covers the
    states of one future that pay rates, and may be longer than the window.
    """
    steps, links = is_open.shape
    count = steps * (len(edges.tail) - links) + int((slowest - fastest + 1)[is_open].sum())
    start, edge, duration, arrival = np.empty((4, count), np.int64)
    legs = TimeExpandedNetwork(int(horizon), start, edge, duration, arrival, np.empty(count))
    _expand_in_time(
        edges.fee, *map(np.ascontiguousarray, (step_cost, is_open, fastest, slowest)), legs
    )
    return legs


@Entry
def _expand_in_time(
    fee: np.ndarray,
    step_cost: np.ndarray,
    is_open: np.ndarray,
    fastest: np.ndarray,
    slowest: np.ndarray,
    legs: TimeExpandedNetwork,
) -> None:
    n = 0
    for start in range(len(is_open)):
        lead = start % legs.horizon
        for edge in range(len(fee)):
            first, last = 1, 1
            if edge < is_open.shape[1]:
                if not is_open[start, edge]:
                    continue
                first, last = fastest[start, edge], slowest[start, edge]
            cost = fee[edge]
            for steps in range(1, last + 1):
                if lead + steps < len(step_cost):
                    cost += step_cost[lead + steps, edge]
                if steps >= first:
                    legs.start[n], legs.edge[n], legs.steps[n] = start, edge, steps
                    legs.arrival[n] = start + steps if lead + steps < legs.horizon else -1
                    legs.cost[n] = cost
                    n += 1


def cheapest_legs(
    edges: StaticNetwork, legs: TimeExpandedNetwork, tolls: Tolls
) -> tuple[np.ndarray, np.ndarray]:
    """The cost to go and the leg to take, each [step, node, demand].

    Of equal legs, leaving goes before staying.
    """
    steps, demands = tolls.deliveries.shape
    to_go = np.full((steps, edges.tail[-1] + 1, demands), np.inf)
    to_go[:, edges.destination, np.arange(demands)] = tolls.deliveries
    best = np.full(to_go.shape, -1)
    _search_backwards(edges, legs, tolls, to_go, best)
    return to_go, best


@Entry
def _search_backwards(
    edges: StaticNetwork,
    legs: TimeExpandedNetwork,
    tolls: Tolls,
    to_go: np.ndarray,
    best: np.ndarray,
) -> None:
    weight, end_cost = edges.weight, edges.end_cost
    for leg in range(len(legs.edge) - 1, -1, -1):
        toll, cost = tolls.legs[leg], legs.cost[leg]
        if toll == np.inf:
            continue
        start, edge, arrival = legs.start[leg], legs.edge[leg], legs.arrival[leg]
        tail, head = edges.tail[edge], edges.head[edge]
        future, lead = divmod(start, legs.horizon)
        for d in range(len(weight)):
            if end_cost[edge, d] < np.inf:
                total = weight[d] * cost + toll
                total += to_go[arrival, head, d] if arrival >= 0 else end_cost[edge, d]
                if lead == 0:
                    total += tolls.first_moves[future, edges.option[edge, d]]
                if total <= to_go[start, tail, d]:
                    to_go[start, tail, d], best[start, tail, d] = total, leg
