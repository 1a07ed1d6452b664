"""Disruptions as records: what each does to which channel, when and how often."""

from collections.abc import Mapping

import numpy as np

from itn_gym.network.arrays import DISRUPTION
from itn_gym.scenario.schema.disruptions import SLOW, Disruption
from itn_gym.scenario.schema.parts import Scenario
from itn_gym.scenario.schema.timing import ceil_steps, floor_steps


def compile_disruptions(
    scenario: Scenario, channel_of: Mapping[tuple[str, str], int]
) -> np.ndarray:
    """One record per disruption and channel, ordered by channel."""
    rows = []
    for number, disruption in enumerate(scenario.disruptions):
        effect, size = disruption.effect(scenario.step_hours)
        first, end, notice, duration, probability = _timing(disruption, scenario)
        scripted, mean_size = disruption.at_hour is not None, size
        if effect == SLOW:
            notice = notice if disruption.notice_hours else -1
            mean_size = np.exp(-np.arange(duration) / size).sum()  # the sum of P(more than j steps)
        expected = disruption.is_forecast and not scripted
        fields = first, end, notice, duration, scripted, expected, probability, size, mean_size
        for target, places in enumerate(disruption.targets(scenario).values()):
            # Streams do not depend on other entries, so adding one leaves earlier draws alone.
            stream = (number + 1) << 24 | (0 if disruption.strikes_together else target)
            for place in places:
                keys = [(quantity, place) for quantity in disruption.quantities]
                channel = next(channel_of[key] for key in keys if key in channel_of)
                rows.append((effect, channel, stream, *fields))
    return np.array(sorted(rows, key=lambda row: row[1]), dtype=DISRUPTION)


def _timing(disruption: Disruption, scenario: Scenario) -> tuple[int, int, int, int, float]:
    """The range of starts, the notice and the duration in steps, and the chance of each start."""
    step_hours = scenario.step_hours
    known_steps = scenario.steps + scenario.forecast_steps
    duration = disruption.duration_steps(step_hours)
    if disruption.at_hour is not None:
        start = disruption.start_step(step_hours)
        announced = ceil_steps(disruption.at_hour - disruption.notice_hours, step_hours)
        return start, min(start + 1, known_steps), max(start - announced, 0), duration, 1.0

    rate = getattr(disruption, disruption.rate_key)
    probability = min(1.0, rate * step_hours / 24) if disruption.rate_key == "per_day" else rate
    end = known_steps
    if disruption.until_hour is not None:
        end = min(end, ceil_steps(disruption.until_hour, step_hours))
    notice = floor_steps(disruption.notice_hours, step_hours)
    return ceil_steps(disruption.from_hour, step_hours), end, notice, duration, probability
