"""Faults that show only between fields. The kernel checks no bounds, so it relies on these."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any

from itn_gym.common.suggestions import shown, unknown
from itn_gym.errors import Fault
from itn_gym.scenario.schema.disruptions import Disruption
from itn_gym.scenario.schema.parts import Demand, Scenario
from itn_gym.scenario.schema.reach import Reach
from itn_gym.scenario.schema.size import size_faults
from itn_gym.scenario.schema.timing import ceil_steps, departure_teu, floor_steps

Place = tuple[str | int, ...]


def find_faults(scenario: Scenario, patched: Collection[Place] = ()) -> Iterator[Fault]:
    """``patched`` are places that hold stand-ins; what may follow from those is not reported."""
    keys = {key for place in patched for key in place}
    entries = {place[:2] for place in patched}
    has_graph = True
    for check in (_duplicates, _unknown_nodes, _unknown_places):
        for fault in check(scenario):
            has_graph &= not (fault.path[0] == "links" and fault.path[-1] in ("from", "to"))
            if not any(fault.path[: len(place)] == place for place in patched):
                yield fault

    faults: list[Fault] = []
    too_large = [] if "step_hours" in keys else list(size_faults(scenario))
    if has_graph and not too_large:
        faults += _routes(scenario)
    if has_graph and "mode" not in keys:
        faults += _freeways(scenario)
    if not keys & {"steps", "step_hours"}:
        faults += _orders(scenario)
        faults += _stretches(scenario)
        if not too_large and not keys & {"mode", "timetable", "freeway"}:
            faults += _disruptions(scenario, has_graph)
    yield from (fault for fault in faults + too_large if fault.path[:2] not in entries)


def repeats(values: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    """(index, index of the first equal value)"""
    first: dict[Hashable, int] = {}
    for n, value in enumerate(values):
        if first.setdefault(value, n) != n:
            yield n, first[value]


def _duplicates(scenario: Scenario) -> Iterator[Fault]:
    lists: dict[str, tuple[Sequence[Any], list[str]]] = {
        "nodes": (scenario.nodes, [node.id for node in scenario.nodes]),
        "terminals": (scenario.terminals, [terminal.id for terminal in scenario.terminals]),
        "links": (scenario.links, scenario.link_names()),
        "stretches": (scenario.stretches, [stretch.id for stretch in scenario.stretches]),
        "demands": (scenario.demands, scenario.demand_names()),
    }
    for key, (parts, names) in lists.items():
        # An id must also differ from the names that entries without one are given.
        ids = [part.id or name for part, name in zip(parts, names, strict=True)]
        for n, first in list(repeats(ids)) or repeats(names):
            message = f"duplicate id {shown(ids[n])}, as in {key}[{first}]; give each its own"
            yield Fault((key, n, "id"), message)
    for n, first in repeats((row.tail, row.head) for row in scenario.typical):
        yield Fault(("typical", n), f"a duplicate of the pair in typical[{first}]; keep one")


def _unknown_nodes(scenario: Scenario) -> Iterator[Fault]:
    nodes = dict.fromkeys(node.id for node in scenario.nodes)
    pairs = {
        ("links", "from", "to"): [(link.tail, link.head) for link in scenario.links],
        ("demands", "origin", "destination"): [(d.origin, d.destination) for d in scenario.demands],
        ("typical", "from", "to"): [(row.tail, row.head) for row in scenario.typical],
    }
    for (key, start, end), ends in pairs.items():
        for n, (tail, head) in enumerate(ends):
            if tail not in nodes:
                yield Fault((key, n, start), unknown("node", tail, nodes))
            if head not in nodes:
                yield Fault((key, n, end), unknown("node", head, nodes))
            elif tail == head and key != "typical":
                yield Fault((key, n), f"{start} and {end} are both {shown(head)}; change one")
    for n, row in enumerate(scenario.typical):
        if row.tail == row.head and (row.hours or row.cost_per_teu):
            yield Fault(("typical", n), f"from and to are both {shown(row.head)}; change one")


def _unknown_places(scenario: Scenario) -> Iterator[Fault]:
    nodes = dict.fromkeys(node.id for node in scenario.nodes)
    links = dict.fromkeys(scenario.link_names())
    for d, demand in enumerate(scenario.demands):
        for n, stock in enumerate(demand.initial_stock):
            if stock.node not in nodes:
                path = "demands", d, "initial_stock", n, "node"
                yield Fault(path, unknown("node", stock.node, nodes))
        for n, load in enumerate(demand.under_way):
            if load.link not in links:
                path = "demands", d, "under_way", n, "link"
                yield Fault(path, unknown("link", load.link, links))
    terminals = dict.fromkeys(scenario.node_terminals() if scenario.terminals else ())
    for n, terminal in enumerate(scenario.terminals):
        if terminal.id not in terminals:
            yield Fault(("terminals", n, "id"), unknown("terminal", terminal.id, terminals))


def _routes(scenario: Scenario) -> Iterator[Fault]:
    reach, nodes = Reach(scenario), {node.id for node in scenario.nodes}
    links = dict(zip(scenario.link_names(), scenario.links, strict=True))
    for d, demand in enumerate(scenario.demands):
        origin, destination = demand.origin, demand.destination
        if origin == destination or not {origin, destination} <= nodes:
            continue
        leading = reach.leading_to_destination(demand)
        if origin not in leading:
            yield Fault(
                ("demands", d, "destination"),
                f"{shown(destination)} is unreachable from {shown(origin)}; "
                "add links that lead there (each runs one way)",
            )
        for n, stock in enumerate(demand.initial_stock):
            if stock.node in nodes and (why := _stranded(demand, stock.node, leading)):
                yield Fault(("demands", d, "initial_stock", n, "node"), why)
        for n, load in enumerate(demand.under_way):
            if (link := links.get(load.link)) is None:
                continue
            if link.head == origin:
                why = f"{shown(load.link)} leads back into the origin; make it initial_stock there"
            elif link.tail == destination or link.head != destination:
                stop = destination if link.tail == destination else link.head
                why = _stranded(demand, stop, leading)
            else:
                why = None
            if why:
                yield Fault(("demands", d, "under_way", n, "link"), why)


def _stranded(demand: Demand, node: str, leading: set[str]) -> str | None:
    if node == demand.destination:
        return f"what has reached {shown(node)} is delivered; remove this entry"
    if node in leading:
        return None
    return (
        f"{shown(demand.destination)} is unreachable from {shown(node)} without passing the "
        "origin; add a link, or move these containers"
    )


def _freeways(scenario: Scenario) -> Iterator[Fault]:
    for n, (link, mode) in enumerate(zip(scenario.links, scenario.link_modes(), strict=True)):
        if link.freeway is not None and mode != "truck":
            yield Fault(
                ("links", n, "freeway"),
                f"{shown(link.tail)} and {shown(link.head)} are not both truck nodes; "
                "change their mode, or remove the freeway",
            )


def _orders(scenario: Scenario) -> Iterator[Fault]:
    for d, demand in enumerate(scenario.demands):
        for n, order in enumerate(demand.orders):
            if why := _after_the_end(scenario, order.release_hour):
                yield Fault(("demands", d, "orders", n, "release_hour"), why)
            if order.due_hour is not None and order.due_hour < order.release_hour:
                yield Fault(
                    ("demands", d, "orders", n, "due_hour"),
                    f"{order.due_hour:g} is before the release at {order.release_hour:g}; "
                    "count both from hour 0",
                )


def _stretches(scenario: Scenario) -> Iterator[Fault]:
    known = dict.fromkeys(stretch.id for stretch in scenario.stretches)
    for n, link in enumerate(scenario.links):
        departures = link.timetable if isinstance(link.timetable, list) else []
        for m, departure in enumerate(departures):
            for k, name in enumerate(departure.stretches):
                if name not in known:
                    path = "links", n, "timetable", m, "stretches", k
                    yield Fault(path, unknown("stretch", name, known))
        for m, first in repeats(floor_steps(d.hour, scenario.step_hours) for d in departures):
            if set(departures[m].stretches) != set(departures[first].stretches):
                message = f"leaves in the same step as timetable[{first}], but on other stretches"
                yield Fault(("links", n, "timetable", m), f"{message}; give it a link of its own")


def _after_the_end(scenario: Scenario, hour: float) -> str | None:
    if (step := ceil_steps(hour, scenario.step_hours)) < scenario.steps:
        return None
    return (
        f"hour {hour:g} is after the start of the last step, so the order would never appear; "
        f"raise steps above {step}, or remove the order"
    )


def _disruptions(scenario: Scenario, has_graph: bool) -> Iterator[Fault]:
    for n, disruption in enumerate(scenario.disruptions):
        problems = [*_timing(scenario, disruption), *disruption.faults()]
        if has_graph:
            problems += list(_targets(scenario, disruption)) or _no_departure(scenario, disruption)
        yield from (Fault(("disruptions", n, *path), message) for path, message in problems)


def _timing(scenario: Scenario, disruption: Disruption) -> Iterator[Fault]:
    rate_key, rate = disruption.rate_key, getattr(disruption, disruption.rate_key)
    if (disruption.at_hour is None) == (rate is None):
        has = "neither at_hour nor" if rate is None else "both at_hour and"
        yield Fault((), f"has {has} {rate_key}; give at_hour to script it or {rate_key} for chance")
    elif disruption.at_hour is not None:
        if disruption.from_hour or disruption.until_hour is not None:
            yield Fault((), "from_hour and until_hour bound random disruptions only; remove them")
        if disruption.is_release and (why := _after_the_end(scenario, disruption.at_hour)):
            yield Fault(("at_hour",), why)
    elif disruption.until_hour is not None and disruption.until_hour <= disruption.from_hour:
        message = (
            f"{disruption.until_hour:g} is not after from_hour {disruption.from_hour:g}; raise it"
        )
        yield Fault(("until_hour",), message)
    if rate_key == "per_day" and rate is not None and rate * scenario.step_hours > 24 + 1e-9:
        most = 24 / scenario.step_hours
        yield Fault((rate_key,), f"{rate:g} is more than one per step; use at most {most:g}")


def _targets(scenario: Scenario, disruption: Disruption) -> Iterator[Fault]:
    key, possible = disruption.target_key, disruption.candidates(scenario)
    listed = getattr(disruption, key)
    if listed == []:
        yield Fault((key,), "is empty; list some, or leave the key out to mean all")
    elif listed is None and not possible:
        yield Fault((), f"there is no {disruption.applies_to} to strike; add one, or remove this")
    for n, name in enumerate(listed or ()):
        if name in possible:
            continue
        known = scenario.link_names() if key == "links" else possible
        if name in known:
            message = f"{shown(name)} is not a {disruption.applies_to}; name one that is"
            yield Fault((key, n), message)
        else:
            yield Fault((key, n), unknown(key.removesuffix("s"), name, known))


def _no_departure(scenario: Scenario, disruption: Disruption) -> list[Fault]:
    if disruption.rate_key != "probability" or disruption.at_hour is None:
        return []
    step, names = floor_steps(disruption.at_hour, scenario.step_hours), disruption.targets(scenario)
    if step >= scenario.steps + scenario.forecast_steps:
        return [Fault(("at_hour",), f"hour {disruption.at_hour:g} is after the end; raise steps")]
    links = dict(zip(scenario.link_names(), scenario.links, strict=True))
    idle = [
        name
        for name in names
        if not departure_teu(links[name].timetable or [], scenario.step_hours, step + 1)[step]
    ]
    if not idle or (getattr(disruption, disruption.target_key) is None and len(idle) < len(names)):
        return []
    message = f"nothing departs on {shown(idle)} at hour {disruption.at_hour:g}"
    return [Fault(("at_hour",), f"{message}; give an hour from the timetable")]
