"""Terminals and services as the model's nodes and links.

A terminal is a yard, where orders start and end, and a quay for each mode that calls there.
Every time is made a whole number of steps here, always to the container's disadvantage, so the
simulator's own rounding to the nearest step changes nothing.
"""

from collections import Counter, defaultdict
from typing import Any

from itn_gym.scenario.readers.reading import Trip
from itn_gym.scenario.readers.tables.inputs import Inputs, Service, Terminal
from itn_gym.scenario.schema.timing import ceil_steps, floor_steps

FREEWAY_SLOWEST = 4
"""Without ``max_hours``, a jam makes a trip at most this many times as long."""

_EXIT = "freeway exit"


class NetworkBuilder:
    def __init__(self, inputs: Inputs, step_hours: float) -> None:
        self.nodes: list[dict[str, Any]] = []
        self.links: list[dict[str, Any]] = []
        self.trips: dict[tuple[int, int | None], Trip] = {}
        self.rows: list[int | None] = []
        """For each link, the first row of the services that it stands for."""
        self._step_hours = step_hours
        self._terminals = inputs.terminals
        self._ids: dict[tuple[str, str], str] = {}
        self._taken = set(inputs.terminals)
        self._link_ids: Counter[str] = Counter()
        self._arriving: dict[str, dict[str, None]] = defaultdict(dict)
        self._leaving: dict[str, dict[str, None]] = defaultdict(dict)

        for terminal in inputs.terminals.values():
            self._add_node(terminal, terminal.terminal, "store")
        self._add_services([s for s in inputs.services if (s.depart_h or 0) >= 0])
        for terminal in inputs.terminals.values():
            self._add_moves(terminal)

    def _add_node(self, terminal: Terminal, name: str, mode: str) -> None:
        node = {
            "id": name,
            "mode": mode,
            "terminal": terminal.terminal,
            "cost_per_teu_hour": terminal.storage_cost_per_teu_hour,
            "storage_teu": terminal.storage_teu,
        }
        # At a quay these rates would cap a whole barge, since it comes and goes in one step.
        if mode == "store":
            node["load_teu_per_hour"] = terminal.load_teu_per_hour
            node["unload_teu_per_hour"] = terminal.unload_teu_per_hour
        self.nodes.append(_stated(node))

    def _quay(self, terminal: str, kind: str) -> str:
        if (terminal, kind) not in self._ids:
            name = f"{terminal} {kind}"
            while name in self._taken:
                name += "'"
            self._taken.add(name)
            self._ids[terminal, kind] = name
            self._add_node(self._terminals[terminal], name, "truck" if kind == _EXIT else kind)
        return self._ids[terminal, kind]

    def _add_link(self, link: dict[str, Any], row: int | None = None) -> int:
        self.links.append(_stated(link))
        self.rows.append(row)
        return len(self.links) - 1

    def _add_services(self, services: list[Service]) -> None:
        """Departures that differ only in time and capacity share a link, one to a step."""
        shared: dict[tuple[str, int], int] = {}
        in_step: Counter[tuple[str, int]] = Counter()
        for service in sorted(services, key=lambda s: (s.depart_h is None, s.depart_h or 0)):
            trip = Trip(service.id or f"row {service.row}", service.depart_h, service.hours)
            link = self._service_link(service)
            if service.depart_h is None:
                link["entry_teu_per_hour"] = service.capacity_teu
                self.trips[self._add_service(service, link), None] = trip
                continue
            step, kind = floor_steps(service.depart_h, self._step_hours), str(link)
            key = kind, in_step[kind, step]
            in_step[kind, step] += 1
            if key not in shared:
                shared[key] = self._add_service(service, {**link, "timetable": []})
            departure = {"hour": service.depart_h, "capacity_teu": service.capacity_teu}
            self.links[shared[key]]["timetable"].append(_stated(departure))
            self.trips[shared[key], step] = trip

    def _add_service(self, service: Service, link: dict[str, Any]) -> int:
        name = f"{service.mode} {service.origin}->{service.destination}"
        self._link_ids[name] += 1
        number = f"#{self._link_ids[name]}" * (self._link_ids[name] > 1)
        return self._add_link({"id": name + number, **link}, service.row)

    def _service_link(self, service: Service) -> dict[str, Any]:
        arrival = service.mode if service.lanes is None else _EXIT
        self._leaving[service.origin][service.mode] = None
        self._arriving[service.destination][arrival] = None
        # The model leaves at the start of the step, so the wait until the true time is added.
        depart_h = service.depart_h or 0.0
        wait = max(depart_h - floor_steps(depart_h, self._step_hours) * self._step_hours, 0.0)
        link: dict[str, Any] = {
            "from": self._quay(service.origin, service.mode),
            "to": self._quay(service.destination, arrival),
            "hours": self._whole(wait + service.hours),
            "cost_per_teu": service.cost_per_teu,
            "cost_per_departure": service.cost_per_departure or None,
            "co2_kg_per_teu": service.co2_kg_per_teu or None,
        }
        if service.lanes is not None and service.km is not None:
            longest = service.max_hours or FREEWAY_SLOWEST * service.hours
            link["freeway"] = {
                "length_km": service.km,
                "lanes": service.lanes,
                "max_hours": self._whole(wait + longest),
                "other_density": service.traffic,
                "free_speed_kmh": service.km / (wait + service.hours),
            }
        return link

    def _add_moves(self, terminal: Terminal) -> None:
        yard = terminal.terminal
        rates = terminal.load_teu_per_hour, terminal.unload_teu_per_hour
        rate = min((rate for rate in rates if rate is not None), default=None)

        def move(tail: str, head: str, hours: float, rate: float | None = None) -> None:
            self._add_link(
                {
                    "from": tail,
                    "to": head,
                    "hours": self._whole(hours),
                    "cost_per_teu": terminal.transfer_cost_per_teu or None,
                    # Else moving to and fro would be a way to wait for free.
                    "cost_per_teu_hour": terminal.storage_cost_per_teu_hour,
                    "entry_teu_per_hour": rate,
                }
            )

        for mode in self._leaving[yard]:
            move(yard, self._quay(yard, mode), terminal.transfer_h)
        # Also from quays where nothing arrives: a container whose barge is cancelled must get away.
        for kind in {**self._arriving[yard], **self._leaving[yard]}:
            quay = self._quay(yard, kind)
            # (6) rounds a freeway's time to the nearest step, so a truck can be half a step early.
            # Whatever follows makes up for that.
            hours = terminal.transfer_h + self._step_hours / 2 * (kind == _EXIT)
            move(quay, yard, hours)
            for mode in self._leaving[yard]:
                if (kind, mode) == (_EXIT, "truck"):
                    head = self._quay(yard, mode)
                    self._add_link({"from": quay, "to": head, "hours": self._step_hours})
                elif mode != kind:
                    move(quay, self._quay(yard, mode), hours, rate)

    def _whole(self, hours: float) -> float:
        return round(max(1, ceil_steps(hours, self._step_hours)) * self._step_hours, 12)


def _stated(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
