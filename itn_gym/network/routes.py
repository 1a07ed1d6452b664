"""Slots and arcs: where each demand can be, and the options that it has there."""

import numpy as np

from itn_gym.network.arrays import ARC, DEMAND, LISTED_ARC, SLOT, PackedArcs
from itn_gym.network.rules import end_penalties
from itn_gym.scenario.schema.parts import Scenario
from itn_gym.scenario.schema.reach import Reach
from itn_gym.scenario.schema.timing import ceil_steps


def compile_routes(
    scenario: Scenario, links: np.ndarray, end_rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The demands, slots and arcs, ordered by demand, then node, then link."""
    node_index = {node.id: n for n, node in enumerate(scenario.nodes)}
    link_index = {name: n for n, name in enumerate(scenario.link_names())}
    by_tail = np.argsort(links["tail"], kind="stable")
    hours = np.array([link.hours for link in scenario.links])
    reach = Reach(scenario)
    penalties: dict[int, np.ndarray] = {}

    demands = np.zeros(len(scenario.demands), DEMAND)
    all_slots, all_arcs = [], []
    slot_count = 0
    for d, demand in enumerate(scenario.demands):
        origin, destination = node_index[demand.origin], node_index[demand.destination]
        if destination not in penalties:
            penalties[destination] = end_penalties(scenario, links, end_rates, destination)
        to_go = penalties[destination]

        starts = [stock.node for stock in demand.initial_stock]
        starts += [scenario.links[link_index[load.link]].tail for load in demand.under_way]
        nodes = np.array(sorted(node_index[name] for name in reach.usable(demand, starts)))
        slot_at = np.full(len(scenario.nodes), -1)
        slot_at[nodes] = slot_count + np.arange(len(nodes))
        slots = np.zeros(len(nodes), SLOT)
        slots["demand"], slots["node"] = d, nodes
        slots["end_hours"], slots["end_cost"] = to_go[nodes].T

        onward = (slot_at[links["head"]] >= 0) | (links["head"] == destination)
        allowed = (slot_at[links["tail"]] >= 0) & onward & (links["head"] != origin)
        used = by_tail[allowed[by_tail]]
        heads = links["head"][used]
        arcs = np.zeros(len(used), ARC)
        arcs["demand"], arcs["link"] = d, used
        arcs["tail_slot"], arcs["head_slot"] = slot_at[links["tail"][used]], slot_at[heads]
        arcs["end_hours"] = hours[used] + to_go[heads, 0]
        arcs["end_cost"] = hours[used] * end_rates[used] + to_go[heads, 1]

        rows = links["steps"] + links["most_extra_steps"] - 1
        for load in demand.under_way:
            link = link_index[load.link]
            rows[link] = max(rows[link], ceil_steps(load.arrival_hour, scenario.step_hours))
        arcs["end_row"] = rows[used]  # a length until _number places it

        demands["origin_slot"][d], demands["destination"][d] = slot_at[origin], destination
        all_slots.append(slots)
        all_arcs.append(arcs)
        slot_count += len(slots)

    slots, arcs = np.concatenate(all_slots, dtype=SLOT), np.concatenate(all_arcs, dtype=ARC)
    _number(demands, slots, arcs)
    priorities = np.array([demand.priority for demand in scenario.demands])
    demands["weight"] = priorities / priorities.sum()
    return demands, slots, arcs


def pack(arcs: np.ndarray, links: np.ndarray) -> PackedArcs:
    first_row = np.append(arcs["first_row"], arcs["end_row"][-1])
    fixed_steps = np.where(links["freeway"] < 0, links["steps"], 0)
    numbers = (one.astype(np.int32) for one in (arcs["link"], arcs["head_slot"], first_row))
    return PackedArcs._make([*numbers, fixed_steps[arcs["link"]] == np.diff(first_row) + 1])


def list_by_link(arcs: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The arcs ordered by link, then demand. Each link gets its range of them."""
    listed = np.zeros(len(arcs), LISTED_ARC)
    listed["arc"] = order = np.argsort(arcs["link"], kind="stable")
    listed["tail_slot"] = arcs["tail_slot"][order]
    links["first_listed"], links["end_listed"] = ranges(arcs["link"][order], len(links))
    return listed


def arcs_of_rows(arcs: np.ndarray) -> np.ndarray:
    numbers = np.arange(len(arcs), dtype=np.int32)
    return np.concatenate([numbers, numbers.repeat(arcs["end_row"] - arcs["first_row"])])


def ranges(sorted_owners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each owner's records begin and end."""
    bounds = np.searchsorted(sorted_owners, np.arange(count + 1))
    return bounds[:-1], bounds[1:]


def _number(demands: np.ndarray, slots: np.ndarray, arcs: np.ndarray) -> None:
    demands["first_slot"], demands["end_slot"] = ranges(slots["demand"], len(demands))
    demands["first_arc"], demands["end_arc"] = ranges(arcs["demand"], len(demands))
    slots["first_arc"], slots["end_arc"] = ranges(arcs["tail_slot"], len(slots))
    # A slot's options lie together: hold, then its arcs.
    slots["option"] = np.arange(len(slots)) + slots["first_arc"]
    arcs["option"] = np.arange(len(arcs)) + arcs["tail_slot"] + 1
    ends = len(arcs) + np.cumsum(arcs["end_row"])
    arcs["first_row"], arcs["end_row"] = ends - arcs["end_row"], ends
