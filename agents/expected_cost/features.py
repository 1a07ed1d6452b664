"""The features of each option in policy format 2. None grows with the network or its prices."""

import numpy as np

from itn_gym.agents.cost_to_go.graph import Outlook
from itn_gym.agents.cost_to_go.options import fill_of, squash
from itn_gym.agents.expected_cost.arrays import Graph, Search
from itn_gym.agents.expected_cost.induction import find_least
from itn_gym.agents.expected_cost.prices import shared_cost
from itn_gym.agents.expected_cost.sources import NEGLIGIBLE
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import tight_kernel

_OPTION = (
    "volume",  # at hand, in the demand's peak steps; 0 marks an option that does not matter now
    "is_hold",  # also marks where a node's options begin
    "share",  # of the projected flows
    "excess",  # how far it is from getting any share
    "regret",  # against the node's best, with scarcity prices
    "regret_coarse",
    "urgent_regret",  # for the containers that are due first
    "calm_regret",  # if nothing were ever late
    "lateness_risk",  # what due times add to its cost
    "toll",
    "travel_time",
    "is_freeway",
    "is_timetabled",
    "delivers",
    "own_fill",  # at hand over the entry limit
    "fill",  # projected entries over the entry limit, or stock over the storage
)
_NODE = (
    "is_origin",
    "priority",
    "loading_fill",
    "backlog",
    "slack",  # until the first due time of what is here
    "cost_to_go",
    "time_left",
    "end_is_near",
    "inflow_next",
    "demand_spread",
)
# The first timetabled link on the option's cheapest route, and the first freeway.
_SERVICE = (
    "service_wait",
    "service_own_fill",
    "service_fill",
    "service_room",
    "service_toll",
    "service_fixed_cost",
    "service_risk",
)
_FREEWAY = (
    "freeway_wait",
    "own_density",
    "freeway_steps",
    "chance_slower",
    "crowding",
    "slower_next",
    "slower_after",
)
_ROUTE = ("route_toll", "route_toll_coarse", "route_slack", "postpones")
FEATURES = (*_OPTION, *_NODE, *_SERVICE, *_FREEWAY, *_ROUTE)
VOLUME, IS_HOLD, SHARE, EXCESS = range(4)
NODE_PART = len(_OPTION)
SERVICE_PART = NODE_PART + len(_NODE)
FREEWAY_PART = SERVICE_PART + len(_SERVICE)
ROUTE_PART = FREEWAY_PART + len(_FREEWAY)

ROUTE_LEGS = 32


@tight_kernel
def write_features(
    model: Model,
    graph: Graph,
    now: Outlook,
    entering: np.ndarray,
    split: np.ndarray,
    search: Search,
    out: np.ndarray,
) -> None:
    """Fill ``out`` [option, feature] for every open option with volume."""
    for s in range(len(model.slots)):
        slot = model.slots[s]
        teu, demand = now.state.at_hand_teu[s, now.b], model.demands[slot.demand]
        if teu * demand.observation_scale <= NEGLIGIBLE:
            continue
        find_least(graph, search, 0, slot.node, search.rows[1, : len(search.due)])
        first, last = graph.first_lane[slot.demand], graph.first_lane[slot.demand + 1] - 1
        here, urgent, main = search.volume[0, slot.node], last, last
        for lane in range(last, first - 1, -1):
            urgent = lane if here[lane] > 0.02 * teu else urgent
            main = lane if here[lane] > here[main] else main
        describe_node(model, graph, now, s, urgent, main, search, out[slot.option])
        for j in range(1 + slot.end_arc - slot.first_arc):
            n = model.arcs[slot.first_arc + j - 1].link if j else -1
            e, row = graph.link_edge[n] if j else graph.first_edge[slot.node], out[slot.option + j]
            if search.cost[0, e] == np.inf:
                continue
            row[VOLUME], row[IS_HOLD] = squash(teu * demand.observation_scale), j == 0
            for column in range(NODE_PART, SERVICE_PART):
                row[column] = out[slot.option, column]
            describe_option(model, graph, s, e, urgent, teu, split[e], search, row)
            follow_route(model, graph, now, entering, e, main, teu, search, row)


@tight_kernel
def describe_node(
    model: Model,
    graph: Graph,
    now: Outlook,
    s: int,
    urgent: int,
    main: int,
    search: Search,
    row: np.ndarray,
) -> None:
    state, table, step, b = now
    d, node = model.slots[s].demand, model.slots[s].node
    demand, loading = model.demands[d], graph.loading + node
    is_dated, is_origin = demand.due_row >= 0 and demand.lateness_cost > 0, s == demand.origin_slot
    scale = demand.observation_scale
    values = (
        1.0 * is_origin,
        squash(demand.weight / model.mean_weight - 1),
        fill_of(search.use[0, loading], search.limit[0, loading]),
        squash(state.backlog_teu[demand.due_row, b] * scale / 4) if is_dated else 0.0,
        squash(search.due[urgent] * model.step_hours / 24),
        squash(search.value[0, node, main] / graph.route_cost),
        1 - step / model.steps,
        1 / (model.steps - step),
        squash(table[d, min(1, table.shape[1] - 1), b] * scale) if is_origin else 0.0,
        1.0 * model.exogenous.channels[d].spread,
    )
    for column in range(len(values)):
        row[NODE_PART + column] = values[column]


@tight_kernel
def describe_option(
    model: Model,
    graph: Graph,
    s: int,
    e: int,
    urgent: int,
    teu: float,
    split: np.ndarray,
    search: Search,
    row: np.ndarray,
) -> None:
    d, node, n, unit = (
        model.slots[s].demand,
        model.slots[s].node,
        graph.edge_link[e],
        graph.softness,
    )
    best, own = search.rows[1], search.leg_value[0, e]
    last, here = graph.first_lane[d + 1] - 1, search.volume[0, node]
    share = regret = risk = 0.0
    excess = np.inf
    for lane in range(graph.first_lane[d], last + 1):
        if here[lane] > 0:
            part = here[lane] / teu
            share += part * split[lane]
            excess = min(excess, max((own[lane] - best[lane]) / unit - 1, 0))
            regret += part * (own[lane] - best[lane]) / unit
            risk += part * (own[lane] - own[last]) / graph.route_cost
    r = n if n >= 0 else graph.storage + node
    values = (
        min(share, 1.0),
        squash(excess / 2) if share == 0 else 0.0,
        squash(regret),
        squash(regret / 8),
        squash((own[urgent] - best[urgent]) / unit / 4),
        squash((own[last] - best[last]) / unit / 4),
        squash(4 * risk),
        squash(search.toll[0, e] / unit / 4),
        squash(search.arrival[0, e] * model.step_hours / 4) if n >= 0 else 0.0,
        1.0 * (n >= 0 and model.links[n].freeway >= 0),
        1.0 * (n >= 0 and model.links[n].timetable_channel >= 0),
        1.0 * (graph.edge_head[e] == graph.destination[last]),
        fill_of(teu, search.limit[0, r]),
        fill_of(search.use[0, r], search.limit[0, r]),
    )
    for column in range(len(values)):
        row[SHARE + column] = values[column]


@tight_kernel
def follow_route(
    model: Model,
    graph: Graph,
    now: Outlook,
    entering: np.ndarray,
    e: int,
    lane: int,
    teu: float,
    search: Search,
    row: np.ndarray,
) -> None:
    """Take edge e, go on the cheapest way, and describe that route."""
    lead, leads, met_service, met_freeway = 0, now.table.shape[1], False, False
    tolls, is_waiting = 0.0, graph.edge_link[e] < 0
    for _ in range(ROUTE_LEGS):
        n = graph.edge_link[e]
        tolls += search.toll[lead, e]
        if is_waiting and n >= 0:  # for a move that is as good as any now
            regret = search.leg_value[0, e, lane] - search.rows[1, lane]
            is_waiting, row[ROUTE_PART + 3] = (
                False,
                search.cost[0, e] < np.inf and regret < graph.softness,
            )
        if (
            n >= 0
            and not met_service
            and (model.links[n].timetable_channel >= 0 or model.links[n].cost_per_departure > 0)
        ):
            met_service, use, limit = True, search.use[lead, n], search.limit[lead, n]
            fixed = shared_cost(model, graph, search, entering, lead, n)
            row[SERVICE_PART] = 1 / (1 + lead / 2)
            row[SERVICE_PART + 1] = fill_of(teu, limit)
            row[SERVICE_PART + 2] = min(use / limit, 2.0) / 2
            row[SERVICE_PART + 3] = squash((limit - use) / (teu + graph.typical_teu / 4))
            row[SERVICE_PART + 4] = squash((search.toll[lead, e] - fixed) / graph.softness / 4)
            row[SERVICE_PART + 5] = squash(fixed / graph.softness / 8)
            row[SERVICE_PART + 6] = graph.risks.outcomes[n, 0] and 1 - graph.risks.chance[n, 0, 0]
        if n >= 0 and not met_freeway and model.links[n].freeway >= 0:
            met_freeway, f = True, model.links[n].freeway
            steps = search.arrival[lead, e] - lead + search.slower[lead, e]
            row[FREEWAY_PART] = 1 / (1 + lead / 2)
            row[FREEWAY_PART + 1] = squash(teu * model.freeways[f].density_per_teu / 4)
            row[FREEWAY_PART + 2] = squash(steps / 2)
            row[FREEWAY_PART + 3] = search.slower[lead, e]
            row[FREEWAY_PART + 4] = squash(search.toll[lead, e] / graph.softness / 2)
            for j in range(1, min(3, leads - lead)):
                later = search.arrival[lead + j, e] - (lead + j) + search.slower[lead + j, e]
                row[FREEWAY_PART + 4 + j] = squash(2 * (later - steps))
        lead, node = search.arrival[lead, e], graph.edge_head[e]
        if lead >= leads or node == graph.destination[lane]:
            break
        least = np.float32(np.inf)
        for other in range(graph.first_edge[node], graph.first_edge[node + 1]):
            if search.cost[lead, other] < np.inf and search.leg_value[lead, other, lane] <= least:
                e, least = other, search.leg_value[lead, other, lane]
    row[ROUTE_PART] = squash(tolls / graph.softness)
    row[ROUTE_PART + 1] = squash(tolls / graph.softness / 8)
    row[ROUTE_PART + 2] = squash((search.due[lane] - lead) * model.step_hours / 8)
