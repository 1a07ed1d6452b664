"""A scenario together with what its source said and the scenario itself cannot."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from itn_gym.scenario.schema.parts import Scenario


class Trip(NamedTuple):
    """A row of the services table, with its times as the user gave them."""

    name: str
    depart_hour: float | None
    """None for a service on demand."""
    hours: float
    mode: str
    """As the model's, or ``ship`` or ``feeder``, which it counts as barges."""
    origin: str
    destination: str
    cost_per_teu: float
    """The fare, without handling."""
    co2_kg_per_teu: float
    handling_hours: float = 0.0
    """On demand it departs this long after its link is entered."""


class OrderRow(NamedTuple):
    """A row of the orders table. Times before the start count as hour 0."""

    name: str
    origin: str
    destination: str
    release_hour: float
    due_hour: float | None
    teu: float
    lateness_cost: float | None
    containers: int | None
    box_teu: int | None
    """1 or 2; given exactly where ``containers`` is."""
    demand: int | None
    """Its index in the scenario's demands; None if no service leads to its destination."""
    demand_name: str
    """Its demand under the tables' own settings."""


class Reading(NamedTuple):
    scenario: Scenario
    warnings: Sequence[str] = ()
    """What was left unused or had to be assumed."""
    defaults: Sequence[str] = ()
    """What the table reader filled in and rounded."""
    services: Mapping[tuple[int, int | None], tuple[Trip, ...]] = MappingProxyType({})
    """The rows ridden, by (link index, step of entry or None for on demand). Only from tables."""
    orders: Sequence[OrderRow] = ()
    """In the order of the file. Only from tables."""
    demand_per: str | None = None
    """What the tables' own settings state: ``pair``, ``order`` or nothing."""
