"""Repeating weekly services over the episode, and how many weeks the orders need."""

import math
from collections import defaultdict

from itn_gym.scenario.readers.tables.records import Inputs, Service
from itn_gym.scenario.readers.tables.weekdays import DAY_HOURS, WEEK_HOURS
from itn_gym.scenario.schema.timing import ceil_steps, floor_steps


def repeats(services: list[Service]) -> bool:
    return any(service.is_weekly or service.open_days for service in services)


def repeated(services: list[Service], end_hour: float) -> list[Service]:
    """Each weekly departure that takes containers before the end, and one at least."""
    runs = []
    for service in services:
        if not service.is_weekly:
            runs.append(service)
            continue
        last = max(end_hour, WEEK_HOURS) - service.ready_h
        for shift in range(0, math.ceil(last), WEEK_HOURS):
            times = {
                key: hour + shift
                for key in ("depart_h", "closing_h", "available_h")
                if (hour := getattr(service, key)) is not None
            }
            runs.append(service._replace(**times))
    return runs


def opening_hours(
    service: Service, teu_per_hour: float, end_hour: float, step_hours: float
) -> dict[float, float]:
    """The entry rate of a service on demand that leaves on some weekdays only."""
    spells: list[list[float]] = []
    for week in range(0, math.ceil(end_hour) + 2 * WEEK_HOURS, WEEK_HOURS):
        for midnight in service.open_days:
            start = round(week + midnight - service.hours_before, 9)
            if not spells or start > spells[-1][1] + 1e-6:
                spells.append([start, start])
            spells[-1][1] = start + DAY_HOURS
    profile = {0.0: 0.0}
    for start, end in spells:
        first, last = max(ceil_steps(start, step_hours), 0), floor_steps(end, step_hours)
        if first < last:
            profile |= {first * step_hours: teu_per_hour, last * step_hours: 0.0}
    return profile


def queue_end_hour(inputs: Inputs) -> float:
    """When the weekly capacity out of each origin and into each destination has taken all."""
    end = 0.0
    for side in ("origin", "destination"):
        weekly: dict[str, float] = defaultdict(float)
        for service in inputs.services:
            if service.is_weekly or service.depart_h is None:
                times = 1 if service.is_weekly else len(service.open_days) * DAY_HOURS or WEEK_HOURS
                teu = math.inf if service.capacity_teu is None else service.capacity_teu
                weekly[getattr(service, side)] += times * teu
        later_teu: dict[str, float] = defaultdict(float)
        for order in sorted(inputs.orders, key=lambda order: -order.release_h):
            terminal = getattr(order, side)
            later_teu[terminal] += order.teu
            weeks = later_teu[terminal] / (weekly[terminal] or math.inf)
            end = max(end, max(order.release_h, 0) + max(math.ceil(weeks), 1) * WEEK_HOURS)
    return end
