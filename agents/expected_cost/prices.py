"""Scarcity prices: a few rounds a step of projecting the flows, and pricing what they overuse.

Prices carry over from step to step. They approximate the duals of problem (19), and a policy learns
how far to trust them.
"""

import numpy as np

from itn_gym.agents.cost_to_go.graph import Outlook
from itn_gym.agents.expected_cost.arrays import Graph, Search
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import tight_kernel

# A price's gain grows while it keeps its direction and shrinks when it turns.
GROW, SHRINK, LEAST_GAIN, MOST_GAIN = 1.35, 0.5, 0.2, 8.0
# The weight of each round in the running means of the projected flows.
FRESH = 0.12
# A far departure's fixed cost is spread over at least this share of what it could take, so that
# it is not given up too soon.
LEAST_FILL = 0.6


@tight_kernel
def shared_cost(
    model: Model, graph: Graph, search: Search, entering: np.ndarray, lead: int, n: int
) -> float:
    """A departure's fixed cost per TEU, at its projected load; before any, as if it were full."""
    most = min(search.limit[lead, n], 8 * graph.typical_teu)
    least = LEAST_FILL * most * (lead + 0.05) / (lead + 2)
    teu = max(min(entering[lead, n], search.limit[lead, n]), least) if entering[lead, n] else most
    return model.links[n].cost_per_departure / max(teu, 1e-6)


@tight_kernel
def set_tolls(
    model: Model,
    graph: Graph,
    price: np.ndarray,
    entering: np.ndarray,
    near: int,
    leads: int,
    search: Search,
) -> None:
    """``price`` is [lead, resource]."""
    for n in range(len(model.links)):
        link, e = model.links[n], graph.link_edge[n]
        if not (link.metered or link.weighed):
            for lead in range(near):
                search.toll[lead, e] = 0
            continue
        for lead in range(near):
            if search.cost[lead, e] == np.inf:
                continue
            arrival = min(search.arrival[lead, e], leads - 1)
            toll = price[lead, n] + price[lead, graph.loading + link.tail]
            toll += price[arrival, graph.unloading + link.head]
            if link.weighed:
                for later in range(lead + 1, arrival + 1):
                    toll += price[later, graph.on_link + n]
                    toll += search.crowding[later, link.freeway] if link.freeway >= 0 else 0.0
            if link.cost_per_departure > 0:
                toll += shared_cost(model, graph, search, entering, lead, n)
            search.toll[lead, e] = toll
    for node in range(len(model.nodes)):
        if model.nodes[node].storage_teu < np.inf:
            for lead in range(near):
                search.toll[lead, graph.first_edge[node]] = price[lead, graph.storage + node]


@tight_kernel
def moved(
    graph: Graph, use: float, limit: float, price: float, stride: float
) -> tuple[float, float]:
    """The next price and stride."""
    if limit <= 0:
        return 0.0, 0.0
    excess = use / limit - 1 if use < limit else 1 - limit / use
    gain = abs(stride) * (GROW if excess * stride > 0 else SHRINK) if stride else 1.0
    gain = min(max(gain, LEAST_GAIN), MOST_GAIN)
    price = max(price + gain * graph.softness * excess, 0.0)
    return price, np.copysign(gain, excess) if price > 0 else 0.0


@tight_kernel
def adjust_prices(
    model: Model, graph: Graph, leads: int, price: np.ndarray, stride: np.ndarray, search: Search
) -> float:
    """Raise what is overused and lower the rest. Gives the limits' worth at the old prices."""
    worth = 0.0
    for lead in range(leads):
        for r in graph.scarce:
            use, limit = search.use[lead, r], search.limit[lead, r]
            if use <= limit and price[lead, r] == 0:
                continue
            if graph.on_link <= r < graph.storage:  # what is committed cannot give way
                limit = max(limit, search.committed[lead, r])
            worth += price[lead, r] * (min(limit, 1e9) - search.committed[lead, r])
            wanted, stride[lead, r] = moved(graph, use, limit, price[lead, r], stride[lead, r])
            most = model.prices.overflow_cost * model.step_hours if r >= graph.storage else np.inf
            price[lead, r] = min(wanted, most)
    return worth


@tight_kernel
def adjust_vessels(
    model: Model, graph: Graph, now: Outlook, vessel: np.ndarray, near: int, search: Search
) -> float:
    """The same for the room on each stretch of a vessel's trip that boards within ``near``."""
    use, worth = search.aboard, 0.0
    for s in range(len(use)):
        use[s] = 0
    for boarding in model.boardings:
        first, end = (
            boarding.first_step - now.step,
            min(boarding.end_step - now.step, now.table.shape[1]),
        )
        for lead in range(max(first, 0), end):
            use[boarding.stretch] += search.use[lead, boarding.link] if lead < near else np.nan
    for s in range(len(use)):
        room = model.stretches[s].capacity_teu - now.state.aboard_teu[s, now.b]
        if not np.isnan(use[s]):
            worth += vessel[0, s] * room
            vessel[0, s], vessel[1, s] = moved(graph, use[s], room, vessel[0, s], vessel[1, s])
    return worth


@tight_kernel
def toll_vessels(
    model: Model, graph: Graph, now: Outlook, vessel: np.ndarray, near: int, search: Search
) -> None:
    for boarding in model.boardings:
        first, end = boarding.first_step - now.step, boarding.end_step - now.step
        for lead in range(max(first, 0), min(end, near)):
            search.toll[lead, graph.link_edge[boarding.link]] += vessel[0, boarding.stretch]


@tight_kernel
def remember_flows(
    model: Model, graph: Graph, leads: int, entering: np.ndarray, load: np.ndarray, search: Search
) -> float:
    """Average the flows over the rounds, which keeps them steady. Gives the crowding tolls paid."""
    paid = 0.0
    for n in range(len(model.links)):
        f, r = model.links[n].freeway, graph.on_link + n
        if f >= 0 or model.links[n].cost_per_departure > 0:
            for lead in range(leads):
                before = entering[lead, n]
                if f < 0 and before == 0:
                    before = min(search.limit[lead, n], 8 * graph.typical_teu)
                if f >= 0 or search.limit[lead, n] > 0:
                    entering[lead, n] = max(before + FRESH * (search.use[lead, n] - before), 1e-6)
                if f >= 0:
                    added = search.use[lead, r] - search.committed[lead, r]
                    load[lead, f] += FRESH * (added - load[lead, f])
                    paid += search.crowding[lead, f] * added
    return paid
