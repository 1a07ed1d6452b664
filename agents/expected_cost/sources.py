"""Where each demand's containers are, and which of its due times each of them should meet."""

import numpy as np

from itn_gym.agents.cost_to_go.graph import Outlook
from itn_gym.agents.cost_to_go.search import trip_cost
from itn_gym.agents.expected_cost.arrays import Graph, Search
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import tight_kernel

# Less than this many of its demand's peak steps is not worth a decision, and is held.
NEGLIGIBLE = 1e-7
NEVER = 1e6


@tight_kernel
def list_sources(model: Model, graph: Graph, now: Outlook, search: Search) -> float:
    """Note what is at hand, under way and forecast. Gives what is under way will still cost."""
    state, table, step, b = now
    leads, committed, count, sunk = table.shape[1], search.committed, 0, 0.0
    for lead in range(leads + 1):
        for r in range(committed.shape[1]):
            committed[lead, r] = 0
    for d in range(len(model.demands)):
        demand = model.demands[d]
        dust = NEGLIGIBLE / demand.observation_scale
        for s in range(demand.first_slot, demand.end_slot):
            count = note(search, count, 0, model.slots[s].node, state.at_hand_teu[s, b], dust)
        for arc in model.arcs[demand.first_arc : demand.end_arc]:
            for lead in range(1, arc.end_row - arc.first_row):
                teu = state.under_way_teu[arc.first_row + lead, b]
                if teu > dust:
                    head, arrival = model.links[arc.link].head, min(lead, leads)
                    count = note(search, count, arrival, head, teu, dust)
                    committed[arrival, graph.unloading + head] += teu
                    for later in range(1, arrival + 1):
                        committed[later, graph.on_link + arc.link] += teu
                    sunk += (
                        demand.weight * teu * trip_cost(model, graph, arc.link, step, step + lead)
                    )
        for lead in range(1, leads):
            count = note(
                search, count, lead, model.slots[demand.origin_slot].node, table[d, lead, b], dust
            )
        search.first_source[d + 1] = count
    return sunk


@tight_kernel
def note(search: Search, count: int, lead: int, node: int, teu: float, dust: float) -> int:
    if teu <= dust:
        return count
    search.source[0, count], search.source[1, count] = lead, node
    search.source_teu[count, search.source_teu.shape[1] - 1] = teu
    return count + 1


@tight_kernel
def fill_lanes(
    model: Model, graph: Graph, now: Outlook, d: int, search: Search, lane_teu: np.ndarray
) -> None:
    """Share out what demand d still owes over its lanes. A lane is due when its first TEU is."""
    state, table, step, b = now
    first, last, row = graph.first_lane[d], graph.first_lane[d + 1] - 1, model.demands[d].due_row
    for lane in range(first, last + 1):
        search.due[lane], lane_teu[lane] = NEVER, 0
    if first == last:
        return
    owed = search.due_teu[: min(len(search.due_teu), model.steps - step)]
    for lead in range(len(owed)):
        owed[lead] = state.due_teu[step + lead, row, b] if lead else state.backlog_teu[row, b]
    for due in model.dues[model.first_due[step + 1] : model.first_due[step + table.shape[1]]]:
        if due.demand == d and due.step - step < len(owed):
            owed[due.step - step] += due.share * table[d, due.release - step, b]
    dust, ahead, count = 1e-5 / model.demands[d].observation_scale, 0.0, 0
    for lead in range(len(owed)):  # early deliveries count towards the first dues
        teu = owed[lead] + ahead
        owed[lead], ahead = (teu, 0.0) if teu > dust else (0.0, min(teu, 0.0))
        count += teu > dust
    seen, lanes = 0, min(last - first, count)
    for lead in range(len(owed)):
        if owed[lead] > 0:
            lane = first + seen * lanes // count
            search.due[lane] = min(search.due[lane], lead)
            lane_teu[lane] += owed[lead]
            seen += 1


@tight_kernel
def assign_lanes(graph: Graph, d: int, search: Search, lane_teu: np.ndarray) -> None:
    """Containers are interchangeable, so each due time goes to those whom it costs least.

    Lane by lane, the earliest first, a source is charged what the lane costs it more than the
    later lanes would on average.
    """
    first, last = graph.first_lane[d], graph.first_lane[d + 1] - 1
    sources, teu = range(search.first_source[d], search.first_source[d + 1]), search.source_teu
    loss, end = search.rows[0], first
    for s in sources:
        for j in range(last - first):
            teu[s, j] = 0
        teu[s, last - first] = teu[s, teu.shape[1] - 1]
    while end < last and lane_teu[end] > 0:
        end += 1
    for lane in range(first, end):
        for s in sources:
            loss[s] = np.inf
            if teu[s, last - first] > 0:
                values, later = (
                    search.value[search.source[0, s], search.source[1, s]],
                    np.float32(0),
                )
                for other in range(lane + 1, end):
                    later += values[other]
                later = later / (end - lane - 1) if lane + 1 < end else values[last]
                loss[s] = (
                    values[lane] - later + np.float32(1e-5 * graph.route_cost) * search.source[0, s]
                )
        wanted = lane_teu[lane]
        while wanted > 0:
            best, least = -1, np.float32(np.inf)
            for s in sources:
                if loss[s] < least:
                    best, least = s, loss[s]
            if best < 0:
                break
            taken = min(wanted, teu[best, last - first])
            teu[best, lane - first] += taken
            teu[best, last - first] -= taken
            wanted, loss[best] = wanted - taken, np.inf


@tight_kernel
def worth(model: Model, graph: Graph, search: Search) -> float:
    """What all sources still cost at the values found, weighted as in J."""
    total = 0.0
    for d in range(len(model.demands)):
        for s in range(search.first_source[d], search.first_source[d + 1]):
            values = search.value[
                search.source[0, s],
                search.source[1, s],
                graph.first_lane[d] : graph.first_lane[d + 1],
            ]
            for j in range(len(values)):
                total += model.demands[d].weight * search.source_teu[s, j] * values[j]
    return total
