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


class Reading(NamedTuple):
    scenario: Scenario
    warnings: Sequence[str] = ()
    """What was left unused or had to be assumed."""
    defaults: Sequence[str] = ()
    """What the table reader filled in and rounded."""
    services: Mapping[tuple[int, int | None], Trip] = MappingProxyType({})
    """By (link index, departure step or None for on demand). Empty unless read from tables."""
