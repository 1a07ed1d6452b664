"""Backward induction for the expected cost to go, and the flows that follow from it."""

import numpy as np

from itn_gym.agents.expected_cost.arrays import Graph, Search
from itn_gym.agents.expected_cost.legs import outcome, outcome_count
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import tight_kernel

# Volumes below this share of a typical peak step are not followed.
DUST = 0.04
# From round to round an option keeps so much of its share, less so much per softness of regret.
KEEP, PACE = np.float32(0.45), 0.2
_ZERO = np.float32(0)


@tight_kernel
def solve(graph: Graph, near: int, leads: int, search: Search) -> None:
    """A container learns of its delay as it leaves, and of a cancellation when it should leave."""
    value, weight, lanes = search.value, graph.toll_weight, len(graph.toll_weight)
    for node in range(value.shape[1]):
        for j in range(lanes):
            late = graph.late_price[j] * max(np.float32(leads) - search.due[j], _ZERO)
            value[leads, node, j] = graph.end_value[node, j] + late
    for lead in range(near - 1, -1, -1):
        for node in range(value.shape[1]):
            best, first = value[lead, node], graph.first_edge[node]
            for e in range(first, graph.first_edge[node + 1]):
                cost, n, own = search.cost[lead, e], graph.edge_link[e], search.leg_value[lead, e]
                if cost == np.inf:
                    continue
                arrival, head = search.arrival[lead, e], graph.edge_head[e]
                extra, chance = outcome(graph, search, lead, e, n, 0)
                onward = value[min(arrival + extra, leads), head]
                price_leg(own, cost, search.toll[lead, e], weight, graph.barred[e], chance, onward)
                for k in range(1, outcome_count(graph, search, lead, e, n)):
                    extra, chance = outcome(graph, search, lead, e, n, k)
                    add(own, chance, value[min(arrival + extra, leads), head])
                if n < 0:  # holding, which comes first and is always open
                    copy(best, own)
                elif graph.risks.cancelled[n] and lead > graph.risks.cancel_notice[n]:
                    improve_by_chance(best, own, np.float32(1) - graph.risks.cancelled[n])
                else:
                    improve(best, own)
        for j in range(lanes):
            late = graph.late_price[j] * max(np.float32(lead) - search.due[j], _ZERO)
            value[lead, graph.destination[j], j] = late


@tight_kernel
def price_leg(
    own: np.ndarray,
    cost: np.float32,
    toll: np.float32,
    weight: np.ndarray,
    barred: np.ndarray,
    chance: np.float32,
    onward: np.ndarray,
) -> None:
    for j in range(len(own)):
        own[j] = cost + toll * weight[j] + barred[j] + chance * onward[j]


@tight_kernel
def add(total: np.ndarray, share: np.float32, values: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += share * values[j]


@tight_kernel
def copy(target: np.ndarray, values: np.ndarray) -> None:
    for j in range(len(target)):
        target[j] = values[j]


@tight_kernel
def improve(best: np.ndarray, own: np.ndarray) -> None:
    for j in range(len(best)):
        best[j] = own[j] if own[j] < best[j] else best[j]


@tight_kernel
def improve_by_chance(best: np.ndarray, own: np.ndarray, chance: np.float32) -> None:
    for j in range(len(best)):
        best[j] += chance * (own[j] - best[j] if own[j] < best[j] else _ZERO)


@tight_kernel
def find_least(graph: Graph, search: Search, lead: int, node: int, least: np.ndarray) -> None:
    """The cost of each lane's cheapest open option."""
    copy(least, search.leg_value[lead, graph.first_edge[node]])
    for e in range(graph.first_edge[node] + 1, graph.first_edge[node + 1]):
        if search.cost[lead, e] < np.inf:
            improve(least, search.leg_value[lead, e])


@tight_kernel
def weigh(
    graph: Graph,
    share: np.ndarray,
    own: np.ndarray,
    least: np.ndarray,
    total: np.ndarray,
    left: np.ndarray,
) -> None:
    """An option keeps a part of its share, the less the dearer it is, and bids for the rest."""
    soft, pace = np.float32(graph.softness), np.float32(PACE / graph.softness)
    for j in range(len(own)):
        regret = own[j] - least[j]
        kept, bid = KEEP * share[j] - pace * regret, soft - regret
        share[j] = kept if kept > 0 else _ZERO
        left[j] -= share[j]
        total[j] += bid if bid > 0 else _ZERO


@tight_kernel
def share_out(
    graph: Graph,
    share: np.ndarray,
    own: np.ndarray,
    least: np.ndarray,
    unit: np.ndarray,
    here: np.ndarray,
    flow: np.ndarray,
) -> np.bool_:
    """Add each lane's winning bid to its share. Gives whether any volume takes the option."""
    soft, used = np.float32(graph.softness), np.int32(0)
    for j in range(len(own)):
        bid = soft - (own[j] - least[j])
        share[j] += unit[j] * (bid if bid > 0 else _ZERO)
        flow[j] = here[j] * share[j]
        used |= np.int32(flow[j] > 0)
    return used > 0


@tight_kernel
def project(
    model: Model, graph: Graph, step: int, near: int, leads: int, splits: np.ndarray, search: Search
) -> None:
    """Send the supply along its nearly cheapest routes, and add up what it uses."""
    volume, use, lanes = search.volume, search.use, len(graph.toll_weight)
    least, unit, flow, dust = (
        search.rows[1, :lanes],
        search.rows[2, :lanes],
        search.rows[3, :lanes],
        DUST * graph.typical_teu,
    )
    flat, used, committed = (
        volume[: leads + 1].reshape(-1),
        use.reshape(-1),
        search.committed.reshape(-1),
    )
    for n in range(len(flat)):
        flat[n] = 0
    for n in range((leads + 1) * use.shape[1]):
        used[n] = committed[n]
    for d in range(len(model.demands)):
        for s in range(search.first_source[d], search.first_source[d + 1]):
            here = volume[
                search.source[0, s],
                search.source[1, s],
                graph.first_lane[d] : graph.first_lane[d + 1],
            ]
            for j in range(len(here)):
                here[j] += search.source_teu[s, j]
    for lead in range(near):
        split = splits[(step + lead) % len(splits)]
        for j in range(lanes):
            volume[lead, graph.destination[j], j] = 0
        for node in range(volume.shape[1]):
            here = volume[lead, node]
            if total_of(here) <= (dust if lead else 0):
                continue
            find_least(graph, search, lead, node, least)
            edges = range(graph.first_edge[node], graph.first_edge[node + 1])
            for j in range(lanes):
                unit[j], flow[j] = 1e-20, 1
            for e in edges:
                if search.cost[lead, e] < np.inf:
                    weigh(graph, split[e], search.leg_value[lead, e], least, unit, flow)
            for j in range(lanes):
                unit[j] = max(flow[j], _ZERO) / unit[j]
            for e in edges:
                if search.cost[lead, e] == np.inf:
                    continue
                if share_out(graph, split[e], search.leg_value[lead, e], least, unit, here, flow):
                    n, arrival = graph.edge_link[e], search.arrival[lead, e]
                    for k in range(outcome_count(graph, search, lead, e, n)):
                        extra, chance = outcome(graph, search, lead, e, n, k)
                        add(volume[min(arrival + extra, leads), graph.edge_head[e]], chance, flow)
                    count_use(model, graph, search, lead, leads, node, e, total_of(flow))


@tight_kernel
def total_of(values: np.ndarray) -> np.float32:
    """In four sums side by side, since the order of a float sum is not the compiler's to change."""
    a = b = c = d = _ZERO
    if len(values) % 4:
        for value in values:
            a += value
        return a
    for n in range(len(values) // 4):
        a, b, c, d = (
            a + values[4 * n],
            b + values[4 * n + 1],
            c + values[4 * n + 2],
            d + values[4 * n + 3],
        )
    return a + b + (c + d)


@tight_kernel
def count_use(
    model: Model,
    graph: Graph,
    search: Search,
    lead: int,
    leads: int,
    node: int,
    e: int,
    teu: np.float32,
) -> None:
    use, n, arrival = search.use, graph.edge_link[e], search.arrival[lead, e]
    if n < 0:
        use[lead, graph.storage + node] += teu
        return
    use[lead, n] += teu
    use[lead, graph.loading + node] += teu
    use[min(arrival, leads), graph.unloading + graph.edge_head[e]] += teu
    if model.links[n].weighed:
        for later in range(lead + 1, min(arrival, leads) + 1):
            use[later, graph.on_link + n] += teu
        use[min(arrival + 1, leads), graph.on_link + n] += teu * search.slower[lead, e]
