"""Each leg's limit, arrival and cost, from the forecast."""

import numpy as np

from itn_gym.agents.cost_to_go.graph import Outlook
from itn_gym.agents.cost_to_go.search import trip_cost
from itn_gym.agents.expected_cost.arrays import Graph, Search
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import tight_kernel

# A threshold of (6) is blurred over this many standard deviations of the traffic, and over this
# many vehicles per km and lane more, as the projected load is no surer.
BLUR_DEVIATIONS, BLUR_DENSITY = 1.9, 1.8


@tight_kernel
def read_limits(model: Model, graph: Graph, now: Outlook, search: Search) -> None:
    state, table, step, b = now
    limit, leads = search.limit, table.shape[1]
    for r in graph.scarce:
        if r < graph.on_link:
            entry, timetable = model.links[r].entry_channel, model.links[r].timetable_channel
            entry, timetable = (
                (entry if entry >= 0 else timetable),
                (timetable if timetable >= 0 else entry),
            )
            for lead in range(leads):
                limit[lead, r] = min(table[entry, lead, b], table[timetable, lead, b])
        elif graph.loading <= r < graph.unloading:
            for lead in range(leads):
                limit[lead, r] = table[model.nodes[r - graph.loading].load_channel, lead, b]
        else:
            if r < graph.loading:
                teu = model.links[r - graph.on_link].capacity_teu
            elif r < graph.storage:
                teu = model.nodes[r - graph.unloading].unload_teu
            else:
                teu = model.nodes[r - graph.storage].storage_teu
            for lead in range(leads):
                limit[lead, r] = teu
    # A stretch limits each of its departures alone: what they share in future goes unseen.
    for boarding in model.boardings:
        room_teu = (
            model.stretches[boarding.stretch].capacity_teu - state.aboard_teu[boarding.stretch, b]
        )
        for lead in range(max(boarding.first_step - step, 0), min(boarding.end_step - step, leads)):
            limit[lead, boarding.link] = min(limit[lead, boarding.link], room_teu)


@tight_kernel
def regime(graph: Graph, link: int, lead: int) -> int:
    return 1 if lead > graph.risks.delay_notice[link] else 0


@tight_kernel
def cost_leg(
    model: Model, graph: Graph, step: int, lead: int, n: int, steps: float, search: Search
) -> None:
    """Enter link n at this lead, for a mean of ``steps`` before any unknown delay."""
    e, risks, far = graph.link_edge[n], graph.risks, regime(graph, n, lead)
    whole = int(steps)
    search.arrival[lead, e], search.slower[lead, e] = lead + whole, steps - whole
    if min(search.limit[lead, n], search.limit[lead, graph.loading + model.links[n].tail]) <= 1e-6:
        search.cost[lead, e] = np.inf
        return
    start, cost = step + lead, 0.0
    for k in range(risks.outcomes[n, far] or 1 + (steps > whole)):
        extra, chance = outcome(graph, search, lead, e, n, k)
        cost += float(chance) * trip_cost(model, graph, n, start, start + whole + extra)
    search.cost[lead, e] = model.links[n].fee_per_teu + cost


@tight_kernel
def outcome_count(graph: Graph, search: Search, lead: int, e: int, n: int) -> int:
    if n < 0:
        return 1
    return graph.risks.outcomes[n, regime(graph, n, lead)] or 1 + (search.slower[lead, e] > 0)


@tight_kernel
def outcome(
    graph: Graph, search: Search, lead: int, e: int, n: int, k: int
) -> tuple[int, np.float32]:
    """A leg's k-th possible number of extra steps, and its chance."""
    if n >= 0 and graph.risks.outcomes[n, regime(graph, n, lead)]:
        far = regime(graph, n, lead)
        return graph.risks.steps[n, far, k], graph.risks.chance[n, far, k]
    slower = search.slower[lead, e]
    return k, slower if k else np.float32(1) - slower


@tight_kernel
def cost_fixed_legs(
    model: Model, graph: Graph, now: Outlook, known: np.ndarray, search: Search
) -> None:
    """Holding, and every link but the freeways. ``known`` is the exogenous state's ``added``."""
    step, leads = now.step, now.table.shape[1]
    for lead in range(leads):
        for node in range(len(model.nodes)):
            e = graph.first_edge[node]
            search.arrival[lead, e], search.cost[lead, e] = (
                lead + 1,
                graph.node_cost[step + lead + 1, node],
            )
    for n in range(len(model.links)):
        link = model.links[n]
        if link.freeway < 0:
            row = model.exogenous.channels[max(link.delay_channel, 0)].row
            for lead in range(leads):
                announced = known[step + lead, row, now.b] if link.delay_channel >= 0 else 0.0
                cost_leg(model, graph, step, lead, n, link.steps + announced, search)


@tight_kernel
def cost_freeways(
    model: Model,
    graph: Graph,
    now: Outlook,
    entering: np.ndarray,
    load: np.ndarray,
    near: int,
    search: Search,
) -> None:
    """Mean travel times under the projected ``load``, and what more load would cost."""
    state, table, step, b = now
    until = graph.link_cost_until
    for f in range(len(model.freeways)):
        n, per_teu = model.freeways[f].link, model.freeways[f].density_per_teu
        channel = model.exogenous.channels[model.freeways[f].density_channel]
        known, thresholds = 1.0, model.thresholds[f]
        for lead in range(near):
            steps, slope = 1.0, 0.0
            if lead:
                other = table[model.freeways[f].density_channel, lead, b]
                teu = search.committed[lead, graph.on_link + n] + load[lead, f]
                density, known = other + per_teu * teu, known * channel.persistence**2
                blur = BLUR_DEVIATIONS * channel.spread * other * np.sqrt(1 - known)
                blur += BLUR_DENSITY if per_teu > 0 else 1e-9
                for threshold in thresholds:  # each is passed by a triangular distribution
                    x = (density - threshold) / blur
                    if x <= -1:
                        break
                    height = max(1 - abs(x), 0.0)
                    steps += 1 - height * height / 2 if x >= 0 else height * height / 2
                    slope += height / blur
            else:
                steps = float(state.travel_steps[n, b])
            step_cost = until[step + lead + 1, n] - until[step + lead, n]
            search.crowding[lead, f] = slope * per_teu * entering[lead, n] * step_cost
            cost_leg(model, graph, step, lead, n, steps, search)
