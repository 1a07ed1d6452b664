"""From the checked tables to a scenario."""

from collections import defaultdict
from typing import Any

from itn_gym.errors import Fault
from itn_gym.scenario.readers.reading import Reading
from itn_gym.scenario.readers.tables.builder import NetworkBuilder
from itn_gym.scenario.readers.tables.defaults import complete_settings
from itn_gym.scenario.readers.tables.inputs import Inputs, Order
from itn_gym.scenario.readers.tables.remarks import Remarks, listed
from itn_gym.scenario.schema.parts import Scenario, Typical
from itn_gym.scenario.schema.reach import Reach
from itn_gym.scenario.schema.size import MAX_STATE_BYTES, option_bytes
from itn_gym.scenario.schema.validation import validate
from itn_gym.scenario.schema.values import LARGEST


def expand(inputs: Inputs, name: str, remarks: Remarks) -> Reading:
    step_hours = inputs.settings.get("step_hours", 1.0)
    built = NetworkBuilder(inputs, step_hours)
    demands = _demands(inputs, remarks)
    # The defaults search the network for each demand, which must not delay a refusal.
    if option_bytes(len(demands), len(built.nodes), len(built.links)) > MAX_STATE_BYTES:
        remarks.fault(
            "orders",
            f"the state of {len(demands):,} demands on {len(built.links):,} links is past the "
            f"limit of {MAX_STATE_BYTES // 2**30} GB; plan fewer pairs or orders at a time",
        )
        remarks.raise_faults()
    settings = complete_settings(inputs, built, step_hours, remarks)
    _warn_outside_episode(inputs, settings["steps"] * step_hours, remarks)

    scenario, faults = validate(
        {
            "name": name,
            **{k: v for k, v in settings.items() if k in Scenario.model_fields and v is not None},
            "terminals": [
                {"id": t.terminal, "longitude": t.longitude, "latitude": t.latitude}
                for t in inputs.terminals.values()
                if t.longitude is not None
            ],
            "nodes": built.nodes,
            "links": built.links,
            "demands": [
                {
                    **({"id": key} if isinstance(key, str) else {}),
                    "origin": orders[0].origin,
                    "destination": orders[0].destination,
                    "orders": list(map(_order, orders)),
                }
                for key, orders in demands.items()
            ],
            **_uncertainty(settings, built, remarks),
        }
    )
    for fault in faults:
        remarks.fault(_place(fault, built, list(demands.values())), fault.message)
    remarks.raise_faults()
    assert scenario is not None
    typical = _end_penalties(scenario, min(settings["undelivered_cost"], LARGEST))
    scenario = scenario.model_copy(update={"typical": typical})
    return Reading(scenario, remarks.warnings, remarks.defaults, built.trips)


def _demands(inputs: Inputs, remarks: Remarks) -> dict[str | tuple[str, str], list[Order]]:
    """The orders of each demand, by its id or else its pair."""
    if "demand_per" not in inputs.settings:
        remarks.defaults.append("demand_per pair: the containers of a pair are interchangeable")
    demands: dict[str | tuple[str, str], list[Order]] = defaultdict(list)
    for order in sorted(inputs.orders, key=lambda o: (o.origin, o.destination, o.release_h)):
        if inputs.settings.get("demand_per") == "order":
            name = order.id or f"order row {order.row}"
            demands[f"{name}: {order.origin}->{order.destination}"].append(order)
        else:
            demands[order.origin, order.destination].append(order)
    return demands


def _order(order: Order) -> dict[str, float]:
    due = {} if order.due_h is None else {"due_hour": max(order.due_h, 0.0)}
    return {"release_hour": max(order.release_h, 0.0), "teu": order.teu, **due}


def _warn_outside_episode(inputs: Inputs, end_hour: float, remarks: Remarks) -> None:
    for text, rows in {
        "services, {}: unused, as they leave before start_time": [
            service.row for service in inputs.services if (service.depart_h or 0) < 0
        ],
        f"services, {{}}: unused, as they leave after the end, hour {end_hour:g}": [
            service.row for service in inputs.services if (service.depart_h or 0) >= end_hour
        ],
        "orders, {}: released before start_time, and taken to wait at their origin": [
            order.row for order in inputs.orders if order.release_h < 0
        ],
    }.items():
        if rows:
            remarks.warnings.append(text.format(listed(rows)))


def _uncertainty(
    settings: dict[str, Any], built: NetworkBuilder, remarks: Remarks
) -> dict[str, Any]:
    has_timetable = any("timetable" in link for link in built.links)
    applies = {
        "demand_spread": True,
        "traffic_spread": any("freeway" in link for link in built.links),
        "cancel_probability": has_timetable,
        "delay_probability": has_timetable,
    }
    active = {key: settings[key] for key in applies if settings.get(key) and applies[key]}
    remarks.warnings += [
        f"settings: {key} is unused, as no service is of the kind that it applies to"
        for key in applies
        if settings.get(key) and not applies[key]
    ]
    noises = {
        kind: {"spread": spread, "correlation_hours": settings["correlation_hours"]}
        for kind in ("demand", "traffic")
        if (spread := active.get(f"{kind}_spread"))
    }
    kinds: dict[str, dict[str, Any]] = {
        "cancel_probability": {"kind": "cancelled_departure"},
        "delay_probability": {"kind": "late_departure", "hours": settings.get("delay_hours")},
    }
    disruptions = [
        {**kind, "probability": active[key], "notice_hours": settings["notice_hours"]}
        for key, kind in kinds.items()
        if key in active
    ]
    return {k: v for k, v in {"uncertainty": noises, "disruptions": disruptions}.items() if v}


def _end_penalties(scenario: Scenario, undelivered_cost: float) -> list[Typical]:
    """One price wherever a container is left.

    The model's own penalty is the cheapest route, even with no departure left on it, so leaving
    a container behind would cost less than sending it by truck.
    """
    reach = Reach(scenario)
    places: dict[str, set[str]] = defaultdict(set)
    for demand in scenario.demands:
        places[demand.destination] |= reach.usable(demand, ())
    return [
        Typical.model_validate(
            {"from": node.id, "to": destination, "hours": 0, "cost_per_teu": undelivered_cost}
        )
        for destination, usable in places.items()
        for node in scenario.nodes
        if node.id in usable
    ]


def _place(fault: Fault, built: NetworkBuilder, demands: list[list[Order]]) -> str:
    """Where in the tables a fault of the expanded scenario comes from."""
    match fault.path:
        case ("links", int(link), *_) if built.rows[link] is not None:
            return f"services, row {built.rows[link]}"
        case ("links", int(link), *_):
            return f"terminals, transfer_h at {built.links[link]['from']}"
        case ("demands", int(demand), "orders", int(order), *_):
            return f"orders, row {demands[demand][order].row}"
        case ("demands", int(demand), *_):
            return f"orders, row {demands[demand][0].row} (services before start_time are gone)"
        case ("links",):
            return "services (all leave before start_time)"
        case ("steps" | "forecast_steps" as key,):
            return f"settings, {key} (raise step_hours to need fewer)"
    return ", ".join(["settings", *map(str, fault.path)])
