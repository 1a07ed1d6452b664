"""The keys of itn-gym 0.1.0. Stored digests cover these, and a later key only where it is used.

So a new optional key leaves every stored folder as it is. Never edit this table.
"""

from typing import Any

from pydantic import BaseModel

_WHEN = "kind at_hour notice_hours from_hour until_hour"
KEYS = {
    name: frozenset(keys.split())
    for name, keys in {
        "Scenario": "format name description start_time step_hours steps forecast_steps "
        "value_of_time truck_length_ratio overflow_cost lateness_cost carbon_price terminals nodes "
        "links demands typical uncertainty disruptions",
        "Terminal": "id longitude latitude",
        "Node": "id mode terminal cost_per_teu_hour storage_teu load_teu_per_hour "
        "unload_teu_per_hour",
        "Link": "id tail head hours cost_per_teu_hour cost_per_teu cost_per_departure "
        "co2_kg_per_teu capacity_teu entry_teu_per_hour freeway timetable",
        "Freeway": "length_km lanes max_hours other_density free_speed_kmh critical_density "
        "exponent",
        "RegularTimetable": "first_hour every_hours capacity_teu",
        "Departure": "hour capacity_teu",
        "Demand": "id origin destination teu_per_hour orders priority due_after_hours "
        "initial_stock under_way",
        "Order": "release_hour teu due_hour",
        "InitialStock": "node teu due_hour",
        "UnderWay": "link teu arrival_hour due_hour",
        "Typical": "tail head hours cost_per_teu",
        "Uncertainty": "demand traffic",
        "Noise": "spread correlation_hours",
        "ExtraOrder": f"{_WHEN} demands per_day teu",
        "CancelledOrder": f"{_WHEN} demands per_day hours share",
        "Incident": f"{_WHEN} links per_day hours extra_density",
        "LowWater": f"{_WHEN} links per_day hours share",
        "Outage": f"{_WHEN} terminals per_day hours",
        "CancelledDeparture": f"{_WHEN} links mode probability",
        "LateDeparture": f"{_WHEN} links mode probability hours",
        "Header": "format policy features activation squash scenario layout algo group seed "
        "command",
        "Settings": "algo policy steps rounds envs learning_rate exploration batch_size width "
        "features shaping paired warm_start teacher generated validation_episodes baselines sb3",
    }.items()
}


def unused_later_keys(model: BaseModel) -> set[str]:
    """The keys that have come since, and that this model leaves at their defaults."""
    return {
        key
        for key, field in type(model).model_fields.items()
        if key not in KEYS.get(type(model).__name__, ())
        and getattr(model, key) == field.get_default(call_default_factory=True)
    }


def stable_json(model: BaseModel) -> str:
    """The model as JSON, in the same text under every version that can hold it."""
    return model.model_dump_json(exclude=_exclusions(model))


def _exclusions(value: Any) -> dict[Any, Any]:
    if isinstance(value, BaseModel):
        inner = {key: found for key, item in value if (found := _exclusions(item))}
        return inner | dict.fromkeys(unused_later_keys(value), True)
    items = enumerate(value) if isinstance(value, list) else ()
    return {index: found for index, item in items if (found := _exclusions(item))}
