"""What each step records. ``info``, evaluation records, CSV columns and reports follow from it."""

from collections import namedtuple
from typing import Any

PAPER_TERMS = {
    "time_cost": "alpha J1",
    "end_time_cost": "alpha J2",
    "transport_cost": "J3",
    "end_transport_cost": "J4",
}
FURTHER_TERMS = {
    "overflow_cost": "overflow",
    "departure_cost": "departures",
    "carbon_cost": "carbon",
    "lateness_cost": "lateness",
}
COST_TERMS = PAPER_TERMS | FURTHER_TERMS
"""The terms that add up to J, each with its heading in a report."""
AMOUNTS = {
    "delivered_teu": "delivered TEU",
    "co2_kg": "CO2 kg",
    "late_teu_hours": "late TEU-h",
    "overflow_teu_hours": "overflow TEU-h",
}
MEASURES = (*COST_TERMS, "euros", *AMOUNTS)
"""``euros`` is J without the priority weights."""

ROW: Any = namedtuple("ROW", MEASURES)(*range(len(MEASURES)))
"""Each measure's row in the kernels' arrays."""


def objective(measures: Any) -> Any:
    """J, from [measure] or [measure, episode]."""
    return sum(measures[: len(COST_TERMS)])
