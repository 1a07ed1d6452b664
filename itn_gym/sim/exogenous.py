"""Noise, disruptions and forecasts.

A channel's value is ``(nominal * max(0, 1 + spread * z) + added) * factor``. Each step draws the
next z and the disruptions that are announced in it, which write to ``added`` and ``factor``.
Nothing later has been drawn, so a forecast cannot leak it.
"""

from typing import Any

import numpy as np

from itn_gym.network.arrays import ExogenousModel
from itn_gym.scenario.schema.disruptions import ADD, CANCEL, DELAY, SCALE, SLOW
from itn_gym.sim import draws, rows
from itn_gym.sim.jit import kernel
from itn_gym.sim.state import ExogenousState


@kernel
def forget(exo_state: ExogenousState) -> None:
    for step in range(len(exo_state.added)):
        for row in range(len(exo_state.noise)):
            rows.fill(exo_state.added[step], row, 0.0)
            rows.fill(exo_state.factor[step], row, 1.0)


@kernel
def reveal(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    keys: np.ndarray,
    step: int,
    scripted: bool,
    now: np.ndarray,
) -> None:
    """Draw what becomes known in this step, and write the step's conditions into ``now``."""
    for disruption in exogenous.disruptions:
        if disruption.notice >= 0 and (scripted or not disruption.scripted):
            announced = step + disruption.notice
            # What would have been announced before the episode is known at its start.
            first = max(disruption.first_start, announced if step else 0)
            for start in range(first, min(disruption.end_start, announced + 1)):
                if disruption.effect == SLOW:
                    draw_slow_trip(exogenous, exo_state, keys, disruption, start)
                else:
                    draw_disruption(exogenous, exo_state, keys, disruption, start)
    for c in exogenous.varying:
        if exogenous.channels[c].spread > 0:
            draw_noise(exogenous, exo_state, keys, c, step)
        forecast(exogenous, exo_state, c, step, 1.0, np.inf, now[c : c + 1])


@kernel
def reveal_delays(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    keys: np.ndarray,
    step: int,
    scripted: bool,
    now: np.ndarray,
) -> None:
    """Once the step is decided: draw its slow trips, and put the truth in place of their mean."""
    if len(exogenous.delays) and step < len(exo_state.added):
        for disruption in exogenous.disruptions:
            can_start = disruption.first_start <= step < disruption.end_start
            if disruption.notice < 0 and can_start and (scripted or not disruption.scripted):
                draw_slow_trip(exogenous, exo_state, keys, disruption, step)
        for c in exogenous.delays:
            rows.copy(now, c, exo_state.added[step], exogenous.channels[c].row)


@kernel
def draw_slow_trip(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    keys: np.ndarray,
    disruption: Any,
    start: int,
) -> None:
    row, label = exogenous.channels[disruption.channel].row, draws.combine(disruption.stream, start)
    for b in range(len(keys)):
        # Below 1 it strikes, and is then itself uniform.
        draw = draws.uniform(keys[b], label) / disruption.probability
        if draw < 1:
            steps = np.floor(-disruption.size * np.log(draw)) + 1
            exo_state.added[start, row, b] += min(steps, disruption.duration)


@kernel
def draw_noise(
    exogenous: ExogenousModel, exo_state: ExogenousState, keys: np.ndarray, c: int, step: int
) -> None:
    row, noise = exogenous.channels[c].row, exo_state.noise
    kept = exogenous.channels[c].persistence if step else 0.0
    fresh = np.sqrt(1 - kept * kept)
    label = draws.combine(c, step)
    for b in range(len(keys)):
        noise[row, b] = kept * noise[row, b] + fresh * draws.normal(keys[b], label)


@kernel
def draw_disruption(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    keys: np.ndarray,
    disruption: Any,
    start: int,
) -> None:
    nominal = exogenous.nominal[start, disruption.channel]
    if nominal == 0 and disruption.effect in (CANCEL, DELAY):
        return
    row, label = exogenous.channels[disruption.channel].row, draws.combine(disruption.stream, start)
    later = start + disruption.duration
    for b in range(len(keys)):
        if draws.uniform(keys[b], label) >= disruption.probability:
            continue
        if disruption.effect == ADD:
            for step in range(start, min(later, len(exo_state.added))):
                exo_state.added[step, row, b] += disruption.size
        elif disruption.effect == SCALE:
            for step in range(start, min(later, len(exo_state.added))):
                exo_state.factor[step, row, b] *= disruption.size
        else:
            if disruption.effect == DELAY and later < len(exo_state.added):
                exo_state.added[later, row, b] += nominal + exo_state.added[start, row, b]
            exo_state.added[start, row, b] = -nominal


@kernel
def forecast(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    c: int,
    step: int,
    scale: float,
    high: float,
    out: np.ndarray,
) -> None:
    """Write channel c's expected values into ``out`` [lead, batch], scaled and clipped."""
    channel = exogenous.channels[c]
    row, pull, persistence = channel.row, channel.spread, channel.persistence
    noise, added, factor = exo_state.noise, exo_state.added, exo_state.factor
    for lead in range(len(out)):
        later = step + lead
        nominal = exogenous.nominal[later, c]
        if row < 0 or later >= len(added):
            rows.fill(out, lead, min(nominal * scale, high))
            continue
        extra, late, kept = 0.0, 0.0, scale
        for disruption in exogenous.disruptions[channel.first_disruption : channel.end_disruption]:
            if disruption.expected:
                starts = unannounced_starts(disruption, step, later)
                if disruption.effect == ADD:
                    extra += starts * disruption.probability * disruption.size
                elif disruption.effect == SLOW:
                    is_open = max(disruption.first_start, step + disruption.notice + 1) <= later
                    if is_open and later < disruption.end_start:
                        late += disruption.probability * disruption.mean_size
                else:
                    kept *= (1 - disruption.probability * (1 - disruption.size)) ** starts
        if late:
            extra += np.floor(late + 0.5)
        for b in range(out.shape[1]):
            value = nominal * max(1 + pull * noise[row, b], 0.0) + added[later, row, b] + extra
            out[lead, b] = min(value * factor[later, row, b] * kept, high)
        pull *= persistence


@kernel
def unannounced_starts(disruption: Any, step: int, later: int) -> int:
    """In how many steps the disruption could still start and be in force at step ``later``."""
    first = max(
        step + disruption.notice + 1, later - disruption.duration + 1, disruption.first_start
    )
    return max(min(later + 1, disruption.end_start) - first, 0)
