"""A scenario compiled to flat arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itn_gym.network import rules
from itn_gym.network.arrays import FREEWAY, LINK, NODE, Model, Prices
from itn_gym.network.channels import compile_exogenous, nominal_channels
from itn_gym.network.routes import arcs_of_rows, compile_routes, list_by_link, pack
from itn_gym.network.stretches import compile_stretches
from itn_gym.network.volumes import compile_dues, compile_start, due_rows
from itn_gym.scenario.schema.disruptions import SLOW
from itn_gym.scenario.schema.parts import Link, Node, Scenario, fee_per_teu
from itn_gym.scenario.schema.timing import or_unlimited, per_step

Option = tuple[int, str, int | None]
"""(demand index, node id, link index or None to hold)"""


class Network:
    """Everything about a scenario that does not change during an episode. Treat it as read-only."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.max_horizon = max(scenario.steps, scenario.forecast_steps)
        """How many steps ahead a forecast can reach, from any step."""
        table_steps = scenario.steps + self.max_horizon + 1

        series = nominal_channels(scenario, table_steps)
        self.channel_names = list(series)
        channel_of = {key: c for c, key in enumerate(series)}

        exogenous = compile_exogenous(scenario, series)
        nodes = _compile_nodes(scenario, channel_of)
        links = _compile_links(scenario, nodes, channel_of)
        for disruption in exogenous.disruptions[exogenous.disruptions["effect"] == SLOW]:
            struck = links["delay_channel"] == disruption["channel"]
            links["most_extra_steps"][struck] += disruption["duration"]
        link_rates = _rates(scenario.links, scenario.step_hours, table_steps)
        demands, slots, arcs = compile_routes(scenario, links, link_rates[scenario.steps])
        demands["due_row"] = due_rows(scenario)
        demands["lateness_cost"] = scenario.lateness_costs()
        _allot_bookings(nodes, links, arcs)
        dues = compile_dues(scenario)
        self.model = Model(
            scenario.steps,
            scenario.step_hours,
            Prices._make(getattr(scenario, key) for key in Prices._fields),
            1 / len(demands),
            nodes,
            links,
            *_compile_freeways(scenario, links),
            demands,
            slots,
            arcs,
            *compile_stretches(scenario, table_steps),
            dues,
            first_due=np.searchsorted(dues["release"], np.arange(table_steps + 1)),
            node_rates=_rates(scenario.nodes, scenario.step_hours, table_steps),
            link_rates=link_rates,
            exogenous=exogenous,
            packed_arcs=pack(arcs, links),
            arcs_by_link=list_by_link(arcs, links),
            row_arcs=arcs_of_rows(arcs),
        )
        self.start = compile_start(scenario, self.model)
        self.option_count = len(slots) + len(arcs)

        initial_teu = np.bincount(slots["demand"], self.start.stock_teu) + np.bincount(
            arcs["demand"], np.bincount(self.model.row_arcs, self.start.under_way_teu)
        )
        peak_teu = 1 / self.model.exogenous.channels["observation_scale"][: len(demands)]
        demands["observation_scale"] = 1 / np.maximum(peak_teu, initial_teu)

        by_chance = exogenous.disruptions["probability"][exogenous.disruptions["scripted"] == 0]
        self.is_deterministic = not (by_chance.any() or exogenous.channels["spread"].any())
        """Whether every seed gives the same episode."""

    @property
    def options(self) -> list[Option]:
        """What each entry of an action stands for. It is listed anew at each read."""
        ids, links = [node.id for node in self.scenario.nodes], self.model.arcs["link"].tolist()
        slots = self.model.slots[["demand", "node", "first_arc", "end_arc"]].tolist()
        return [
            (demand, ids[node], link)
            for demand, node, first, end in slots
            for link in [None, *links[first:end]]
        ]

    def action_names(self) -> list[str]:
        demands, links = self.scenario.demand_names(), self.scenario.link_names()
        return [
            f"hold[{demands[d]}, {node}]" if link is None else f"send[{demands[d]}, {links[link]}]"
            for d, node, link in self.options
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.scenario,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Network":
        return self


def _rates(parts: Sequence[Node | Link], step_hours: float, steps: int) -> np.ndarray:
    rates = np.empty((steps, len(parts)))
    for index, part in enumerate(parts):
        rates[:, index] = per_step(part.cost_per_teu_hour, step_hours, steps)
    return rates


def _compile_nodes(scenario: Scenario, channel_of: Mapping[tuple[str, str], int]) -> np.ndarray:
    nodes = np.zeros(len(scenario.nodes), NODE)
    for record, node in zip(nodes, scenario.nodes, strict=True):
        record["load_channel"] = channel_of.get(("loading", node.id), -1)
        record["storage_teu"] = or_unlimited(node.storage_teu)
        record["unload_teu"] = or_unlimited(node.unload_teu_per_hour) * scenario.step_hours
    return nodes


def _compile_links(
    scenario: Scenario, nodes: np.ndarray, channel_of: Mapping[tuple[str, str], int]
) -> np.ndarray:
    node_index = {node.id: n for n, node in enumerate(scenario.nodes)}
    links = np.zeros(len(scenario.links), LINK)
    for record, name, link in zip(links, scenario.link_names(), scenario.links, strict=True):
        record["tail"], record["head"] = node_index[link.tail], node_index[link.head]
        record["steps"] = rules.longest_steps(link, scenario.step_hours)
        record["entry_channel"] = channel_of.get(("entry", name), -1)
        record["timetable_channel"] = channel_of.get(("timetable", name), -1)
        record["delay_channel"] = channel_of.get(("delay", name), -1)
        record["capacity_teu"] = or_unlimited(link.capacity_teu)
        record["cost_per_teu"] = link.cost_per_teu
        record["cost_per_departure"] = link.cost_per_departure
        record["co2_kg_per_teu"] = link.co2_kg_per_teu
    links["fee_per_teu"] = fee_per_teu(
        links["cost_per_teu"], links["co2_kg_per_teu"], scenario.carbon_price
    )

    is_freeway = np.array([link.freeway is not None for link in scenario.links])
    has_capacity = np.isfinite(links["capacity_teu"])
    links["freeway"] = np.where(is_freeway, np.cumsum(is_freeway) - 1, -1)
    links["weighed"] = is_freeway | has_capacity
    links["metered"] = (
        has_capacity
        | (links["entry_channel"] >= 0)
        | (links["timetable_channel"] >= 0)
        | (links["cost_per_departure"] > 0)
        | (nodes["load_channel"][links["tail"]] >= 0)
        | np.isfinite(nodes["unload_teu"][links["head"]])
    )
    return links


def _compile_freeways(scenario: Scenario, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    found = [(n, link.freeway) for n, link in enumerate(scenario.links) if link.freeway]
    freeways = np.zeros(len(found), FREEWAY)
    thresholds = np.full(
        (len(found), max((links["steps"][n] for n, _ in found), default=1)), np.inf
    )
    for f, (link, freeway) in enumerate(found):
        per_teu = rules.density_per_teu(freeway, scenario.truck_length_ratio)
        freeways[f] = link, len(scenario.demands) + f, per_teu
        steps = links["steps"][link]
        thresholds[f, : steps - 1] = rules.density_thresholds(freeway, scenario.step_hours, steps)
    return freeways, thresholds


def _allot_bookings(nodes: np.ndarray, links: np.ndarray, arcs: np.ndarray) -> None:
    """Give each node that limits unloading one row per step in which something may arrive."""
    rows = np.zeros(len(nodes), dtype=np.int64)
    np.maximum.at(rows, links["head"], links["steps"])
    np.maximum.at(rows, links["head"][arcs["link"]], arcs["end_row"] - arcs["first_row"] + 1)
    rows = np.where(np.isfinite(nodes["unload_teu"]), rows + 1, 0)
    nodes["end_booking"] = np.cumsum(rows)
    nodes["first_booking"] = nodes["end_booking"] - rows
