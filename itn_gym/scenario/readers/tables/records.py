"""The rows of the tables once they are understood. Times are hours from the start."""

from typing import Any, NamedTuple

WATERBORNE = "ship", "feeder"
"""Modes that the model counts as barges."""


class Service(NamedTuple):
    row: int
    mode: str
    origin: str
    destination: str
    hours: float
    cost_per_teu: float
    km: float | None = None
    depart_h: float | None = None
    capacity_teu: float | None = None
    co2_kg_per_teu: float = 0.0
    id: str | None = None
    cost_per_departure: float = 0.0
    lanes: float | None = None
    traffic: float | dict[float, float] = 0.0
    max_hours: float | None = None
    closing_h: float | None = None
    available_h: float | None = None
    vessel: str | None = None
    handling_h: float | None = None
    handling_cost_per_teu: float | None = None
    is_weekly: bool = False
    """Then this is its first departure on one of its weekdays."""
    open_days: tuple[float, ...] = ()
    """On demand on some weekdays only: the midnights that begin them, in the week of hour 0."""

    @property
    def has_handling(self) -> bool:
        """Whether it runs from yard to yard, without the terminals' moves."""
        return self.handling_h is not None or self.handling_cost_per_teu is not None

    @property
    def arrive_h(self) -> float:
        return (self.depart_h or 0.0) + self.hours

    @property
    def hours_before(self) -> float:
        """How long before the departure it takes over a container."""
        closing = 0.0 if self.closing_h is None else (self.depart_h or 0.0) - self.closing_h
        return max(closing, self.handling_h or 0.0)

    @property
    def hours_after(self) -> float:
        """How long after the arrival it hands a container back."""
        waiting = 0.0 if self.available_h is None else self.available_h - self.arrive_h
        return max(waiting, self.handling_h or 0.0)

    @property
    def ready_h(self) -> float:
        """When a container must be ready for it; 0 on demand."""
        return 0.0 if self.depart_h is None else self.depart_h - self.hours_before


class Order(NamedTuple):
    row: int
    origin: str
    destination: str
    release_h: float
    teu: float
    due_h: float | None = None
    id: str | None = None
    lateness_cost: float | None = None
    containers: int | None = None
    box_teu: int | None = None


class Terminal(NamedTuple):
    terminal: str
    longitude: float | None = None
    latitude: float | None = None
    storage_teu: float | None = None
    storage_cost_per_teu_hour: float | None = None
    load_teu_per_hour: float | None = None
    unload_teu_per_hour: float | None = None
    transfer_h: float = 0.0
    transfer_cost_per_teu: float = 0.0


class Inputs(NamedTuple):
    services: list[Service]
    orders: list[Order]
    terminals: dict[str, Terminal]
    """Every terminal of the services, with or without a row of its own."""
    settings: dict[str, Any]
