"""The network in the form that the search takes, and its working arrays.

A *lane* is a demand's containers with about the same due time. Lanes are the last axis, so one
vector instruction tries a leg for many of them. A demand whose lateness is priced has several
lanes, of which the last is never due; any other has just that one. Costs are in EUR per TEU.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from itn_gym.agents.expected_cost.risks import Risks, compile_risks
from itn_gym.common.shortest_paths import cheapest_to
from itn_gym.network import Network

BARRED = 1e12
"""Stands for a move that a demand may not make."""
# The search looks as far ahead as the longest time to a due time, within these numbers of steps,
# or forecast_steps if that is more.
_WINDOW = 48, 168
_MOST_DUE_LANES, _MOST_VALUES = 11, 2e7
# Options whose costs lie within this share of a typical route's cost split the volume.
SOFTNESS = 0.035


class Graph(NamedTuple):
    """A node's *edges* are holding, and then its links, those that may be cancelled last.

    A *resource* is something scarce that gets a price in each step. Resource l is entry to link l;
    the other kinds begin at the offsets below.
    """

    window: int
    first_edge: np.ndarray
    edge_link: np.ndarray
    """-1 for holding."""
    edge_head: np.ndarray
    link_edge: np.ndarray
    barred: np.ndarray
    """[edge, lane]: 0 or ``BARRED``."""
    end_value: np.ndarray
    """[node, lane]: the end penalty."""
    link_end_value: np.ndarray
    """[link]: its end penalty, less its head node's."""
    link_cost_until: np.ndarray
    """[step, link]: the cost of being on the link in all steps up to this one."""
    node_cost: np.ndarray
    """[step, node]"""
    first_lane: np.ndarray
    """[demand]"""
    destination: np.ndarray
    late_price: np.ndarray
    toll_weight: np.ndarray
    """[lane], as the two before. Prices weigh less for a demand of high priority."""
    risks: Risks
    route_cost: float
    """What a typical container's cheapest trip costs."""
    softness: float
    typical_teu: float
    """A typical demand's peak step."""
    on_link: int
    loading: int
    unloading: int
    storage: int
    scarce: np.ndarray
    """The resources that have a limit."""


class Search(NamedTuple):
    """One episode's tables, by lead: the number of steps from now."""

    limit: np.ndarray
    use: np.ndarray
    """[lead, resource], as ``limit``: by the projected flows."""
    committed: np.ndarray
    """The same, by what is under way already."""
    arrival: np.ndarray
    """[lead, edge]: without any delay that is still unknown. It may lie past the window."""
    slower: np.ndarray
    """[lead, edge]: the chance that a freeway takes one step more."""
    cost: np.ndarray
    """[lead, edge]: inf when closed."""
    toll: np.ndarray
    """[lead, edge]: the prices of all that the trip uses."""
    crowding: np.ndarray
    """[lead, freeway]: what one more TEU on it costs those who enter."""
    due: np.ndarray
    """[lane]: its due lead."""
    value: np.ndarray
    """[lead, node, lane]: the expected cost to go."""
    leg_value: np.ndarray
    """[lead, edge, lane]: the same after choosing that edge."""
    volume: np.ndarray
    """[lead, node, lane]: the projected flows."""
    source: np.ndarray
    """[(lead, node), source], by demand: where containers are, or will come up."""
    source_teu: np.ndarray
    """[source, lane of its demand]; the extra last column is its total."""
    first_source: np.ndarray
    aboard: np.ndarray
    """[stretch]: by the projected flows."""
    due_teu: np.ndarray
    """[lead]: scratch, as is the next."""
    rows: np.ndarray


class Memory(NamedTuple):
    """What each episode of a batch carries from step to step, as [episode, step, ...]."""

    price: np.ndarray
    stride: np.ndarray
    """The gain of each price's last move, signed by its direction."""
    entering: np.ndarray
    """[..., link]: a running mean of the projected TEU that enter; 0 before there is one."""
    load: np.ndarray
    """[..., freeway]: the same of the load that the projection adds."""
    vessel: np.ndarray
    """[episode, 2, stretch]: the price and stride of the room on board."""
    split: np.ndarray
    """[episode, step modulo the window, edge, lane]: each option's share of its node's volume."""


@lru_cache(maxsize=8)
def build_graph(network: Network) -> Graph:
    model = network.model
    links, nodes, slots, arcs, demands = (
        model.links,
        model.nodes,
        model.slots,
        model.arcs,
        model.demands,
    )
    time_value, hours, risks = model.prices.value_of_time, model.step_hours, compile_risks(network)
    slack = (model.dues["step"] - model.dues["release"]).max(initial=0)
    window = min(model.steps, max(np.clip(slack, *_WINDOW), model.exogenous.forecast_steps))

    tails = np.append(np.arange(len(nodes)), links["tail"])
    order = np.lexsort((np.append(np.zeros(len(nodes)), risks.cancelled > 0), tails))
    edge_of = np.argsort(order)
    first_lane = np.append(0, np.cumsum(_lane_counts(network, window * len(order))))
    padding = -first_lane[-1] % 8 * (first_lane[-1] > 4)
    owner = np.append(
        np.repeat(np.arange(len(demands)), np.diff(first_lane)), [0] * padding
    ).astype(int)

    barred = np.full((len(order), len(demands)), BARRED, np.float32)
    barred[edge_of[slots["node"]], slots["demand"]] = 0
    barred[edge_of[len(nodes) + arcs["link"]], arcs["demand"]] = 0
    end_value = np.zeros((len(nodes), len(demands)), np.float32)
    end_value[slots["node"], slots["demand"]] = time_value * slots["end_hours"] + slots["end_cost"]
    link_hours = np.array([link.hours for link in network.scenario.links])
    node_cost = (time_value + model.node_rates) * hours
    node_cost[model.steps :] = 0  # the end penalty takes the rate's place

    kinds = [
        (links["entry_channel"] >= 0) | (links["timetable_channel"] >= 0),
        np.isfinite(links["capacity_teu"]),
        nodes["load_channel"] >= 0,
        np.isfinite(nodes["unload_teu"]),
        np.isfinite(nodes["storage_teu"]),
    ]
    on_link, loading, unloading, storage, _ = accumulate(map(len, kinds))
    route_cost = _route_cost(network, link_hours)
    return Graph(
        window=int(window),
        first_edge=np.searchsorted(tails[order], np.arange(len(nodes) + 1)).astype(np.uint32),
        edge_link=np.maximum(order - len(nodes), -1),
        edge_head=np.append(np.arange(len(nodes)), links["head"])[order].astype(np.uint32),
        link_edge=edge_of[len(nodes) :].astype(np.uint32),
        barred=np.ascontiguousarray(barred[:, owner]),
        end_value=np.ascontiguousarray(end_value[:, owner]),
        link_end_value=link_hours * (time_value + model.link_rates[model.steps]),
        link_cost_until=np.cumsum((time_value + model.link_rates) * hours, axis=0),
        node_cost=node_cost.astype(np.float32),
        first_lane=first_lane,
        destination=demands["destination"][owner].astype(np.uint32),
        late_price=(demands["lateness_cost"] * hours)[owner].astype(np.float32),
        toll_weight=(model.mean_weight / demands["weight"])[owner].astype(np.float32),
        risks=risks,
        route_cost=route_cost,
        softness=SOFTNESS * route_cost,
        typical_teu=float((1 / demands["observation_scale"]).mean()),
        on_link=on_link,
        loading=loading,
        unloading=unloading,
        storage=storage,
        scarce=np.flatnonzero(np.concatenate(kinds)).astype(np.uint32),
    )


def _lane_counts(network: Network, legs: int) -> np.ndarray:
    """[demand]: one for each of its due steps up to a limit, and one more."""
    model, demands = network.model, network.model.demands
    is_due = np.zeros((model.steps, len(demands)), bool)
    is_due[model.dues["step"], model.dues["demand"]] = True
    is_due[:, demands["due_row"] >= 0] |= network.start.due_teu > 0
    most = np.clip(_MOST_VALUES // (legs * len(demands)) - 1, 1, _MOST_DUE_LANES).astype(int)
    return np.minimum(is_due.sum(axis=0), most) * (demands["lateness_cost"] > 0) + 1


def _route_cost(network: Network, link_hours: np.ndarray) -> float:
    """The mean over the demands. End penalties are no guide: they may be set to deter."""
    model, links = network.model, network.model.links
    exogenous, timetabled = model.exogenous, links["timetable_channel"] >= 0
    room_teu = np.where(
        timetabled, exogenous.nominal.max(axis=0)[links["timetable_channel"]], np.inf
    )
    shared = links["cost_per_departure"] / np.maximum(room_teu, 1.0)
    costs = (
        links["fee_per_teu"] + shared + link_hours * model.link_rates[: model.steps].mean(axis=0)
    )
    into: dict[int, list[Any]] = defaultdict(list)
    for head, *link in zip(
        *(a.tolist() for a in (links["head"], links["tail"], link_hours, costs)), strict=True
    ):
        into[head].append(link)
    destinations = model.demands["destination"].tolist()
    to_go = {
        end: {node: label[0] for label, node in cheapest_to(end, into, model.prices.value_of_time)}
        for end in set(destinations)
    }
    origins = model.slots["node"][model.demands["origin_slot"]].tolist()
    trips = [to_go[end][origin] for origin, end in zip(origins, destinations, strict=True)]
    return max(float(np.mean(trips)), 1e-3)


def new_search(network: Network, graph: Graph) -> Search:
    model, leads = network.model, graph.window + 1
    (edges, lanes), nodes = graph.barred.shape, len(model.nodes)
    resources = graph.storage + nodes
    sources = len(model.demands) * leads + len(model.slots) + len(network.start.under_way_teu)

    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.float32)

    return Search(
        limit=np.full((leads, resources), np.inf, np.float32),
        use=zeros(leads, resources),
        committed=zeros(leads, resources),
        arrival=np.zeros((leads, edges), np.int64),
        slower=zeros(leads, edges),
        cost=zeros(leads, edges),
        toll=zeros(leads, edges),
        crowding=zeros(leads, len(model.freeways)),
        due=zeros(lanes),
        value=zeros(leads, nodes, lanes),
        leg_value=zeros(leads, edges, lanes),
        volume=zeros(leads, nodes, lanes),
        source=np.zeros((2, sources), np.uint32),
        source_teu=zeros(sources, np.diff(graph.first_lane).max() + 1),
        first_source=np.zeros(len(model.demands) + 1, np.int64),
        aboard=zeros(len(model.stretches)),
        due_teu=zeros(2 * leads),
        rows=zeros(5, max(lanes, sources)),
    )


def new_memory(network: Network, graph: Graph, batch: int) -> Memory:
    model = network.model
    resources = graph.storage + len(model.nodes)
    sizes = resources, resources, len(model.links), len(model.freeways)
    shapes: list[tuple[int, ...]] = [(model.steps + 1, size) for size in sizes]
    shapes += [(2, len(model.stretches)), (graph.window, *graph.barred.shape)]
    return Memory._make(np.zeros((batch, *shape), np.float32) for shape in shapes)
