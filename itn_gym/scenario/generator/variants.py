"""What a generated network can be given on request. None of it draws a random number."""

from typing import Any

Data = dict[str, Any]

_TEU_PER_LANE_HOUR = 60
_SHARE_PER_DEPARTURE = 0.75
_USUAL_LOAD = 0.5


def slow_trips() -> list[Data]:
    return [
        {"kind": "slow_trip", "mode": "barge", "probability": 0.5, "mean_hours": 8},
        {"kind": "slow_trip", "mode": "train", "probability": 0.3, "mean_hours": 3},
    ]


def with_entry_limit(road: Data) -> Data:
    """Under (4) a batch of trucks never slows itself, so without a limit any number would fit."""
    return road | {"entry_teu_per_hour": _TEU_PER_LANE_HOUR * road["freeway"]["lanes"]}


def with_departure_cost(service: Data) -> Data:
    """Half full, a departure costs what it did; a fuller one is cheaper per TEU."""
    price = service["cost_per_teu"] + service["hours"] * service["cost_per_teu_hour"]
    load = _USUAL_LOAD * service["timetable"]["capacity_teu"]
    return service | {
        "cost_per_departure": round(_SHARE_PER_DEPARTURE * price * load, 2),
        **{
            key: round((1 - _SHARE_PER_DEPARTURE) * service[key], 5)
            for key in ("cost_per_teu", "cost_per_teu_hour")
        },
    }
