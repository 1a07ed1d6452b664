"""The neighbours of a plan: small changes to its travel times and its departures."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.window import Window

# Keeps the slope of a nearly empty departure within the solver's range.
_LEAST_LOAD_TEU = 1e-3


class Choices(NamedTuple):
    """What is fixed to make problem (19) linear."""

    steps: np.ndarray
    """[step, freeway]: the travel time."""
    slope: np.ndarray
    """[step, link]: the fixed cost as a cost per TEU: 0 once it is paid, inf to stay closed."""


class Move(NamedTuple):
    change: Callable[[Plan, Choices, int, int], None]
    """Alters the choices in place."""
    step: int
    place: int
    """A freeway or a link."""


def choices_of(plan: Plan) -> Choices:
    """The plan's true travel times, with just the departures that it uses open."""
    return Choices(plan.travel_steps.copy(), paid_slopes(plan.window, plan.entering_teu))


def paid_slopes(window: Window, entering_teu: np.ndarray) -> np.ndarray:
    return np.where((entering_teu == 0) & (window.departure_cost > 0), np.inf, 0.0)


def slopes_at(window: Window, teu: np.ndarray | float) -> np.ndarray:
    """Each fixed cost spread over that load, or over all that the departure can take."""
    load_teu = np.minimum(teu, window.most_entering_teu)
    return window.departure_cost / np.maximum(load_teu, _LEAST_LOAD_TEU)


def ranked_moves(plan: Plan, load_duals: np.ndarray, to_go: np.ndarray) -> list[Move]:
    """The moves worth a trial, by a rough guess at what each saves."""
    window, links = plan.window, plan.window.model.freeways["link"]
    passing = np.zeros(to_go.shape)
    np.add.at(passing, (plan.start, window.edges.tail[plan.edge], plan.demand), plan.teu)
    waiting = passing.sum(axis=2)[:, window.edges.tail[links]]
    entering, steps = plan.entering_teu[:, links], plan.travel_steps
    per_step = window.step_cost[:, links][window.lead] * window.edges.weight.mean()

    can_slow = (load_duals > 0) & (steps < window.slowest)
    slowing = load_duals * np.maximum(plan.load_teu, entering) - per_step * entering
    can_speed = steps > window.fastest
    excess = np.zeros(steps.shape)
    step, freeway = np.nonzero(can_speed)
    room = window.room_teu(step, freeway, steps[can_speed] - 1)
    excess[can_speed] = plan.load_teu[can_speed] - room
    is_congested = (can_slow | can_speed).any(axis=0)
    can_pulse = is_congested & (waiting > 0) & (window.lead[:, None] < window.horizon - 1)
    fixed = window.departure_cost
    unfilled = 1 - plan.entering_teu / np.maximum(window.most_entering_teu, _LEAST_LOAD_TEU)
    opening = _opening_gains(plan, passing, to_go)

    single = [
        (_slow_down, can_slow, slowing),
        (_speed_up, can_speed, per_step * (waiting - excess)),
        (_close, (fixed > 0) & (plan.entering_teu > 0), fixed * unfilled),
        (_open, opening > -np.inf, opening),
    ]
    return _ranked(single) + _ranked([(_pulse, can_pulse, per_step * (waiting - entering))])


def _ranked(kinds: list[tuple[Callable[..., None], np.ndarray, np.ndarray]]) -> list[Move]:
    moves = [Move(change, *at) for change, can, _ in kinds for at in np.argwhere(can).tolist()]
    gains = np.concatenate([gain[can] for _, can, gain in kinds])
    return [moves[n] for n in np.argsort(-gains, kind="stable")]


def _opening_gains(plan: Plan, passing_teu: np.ndarray, to_go: np.ndarray) -> np.ndarray:
    """[step, link]: what a closed departure would save those who pass it, less its fixed cost."""
    window, edges, legs = plan.window, plan.window.edges, plan.window.legs
    is_closed = paid_slopes(window, plan.entering_teu) > 0
    leg = np.flatnonzero(legs.edge < is_closed.shape[1])
    leg = leg[is_closed[legs.start[leg], legs.edge[leg]]]
    start, edge, arrival = legs.start[leg], legs.edge[leg], legs.arrival[leg]
    rest = np.where(arrival[:, None] < 0, edges.end_cost[edge], to_go[arrival, edges.head[edge]])
    here = np.where(edges.option[edge] >= 0, to_go[start, edges.tail[edge]], 0.0)
    saving = (here - edges.weight * legs.cost[leg, None] - rest).clip(min=0)
    teu = np.minimum(
        passing_teu[start, edges.tail[edge]], window.most_entering_teu[start, edge, None]
    )
    gain = (saving * teu).sum(axis=1) - window.departure_cost[start, edge]
    gains = np.full(is_closed.shape, -np.inf)
    np.maximum.at(gains, (start, edge), np.where(saving.any(axis=1), gain, -np.inf))
    return gains


def _slow_down(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    choices.steps[step, freeway] += 1


def _speed_up(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    choices.steps[step, freeway] -= 1


def _pulse(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    """Clear the road for one batch of any size, here and on the busiest freeways onward."""
    window, links = plan.window, plan.window.model.freeways["link"]
    end = step - window.lead[step] + window.horizon
    use_teu = plan.entering_teu[:, links].sum(axis=0)
    while step < end:
        steps = choices.steps[step, freeway] = window.fastest[step, freeway]
        behind = slice(step + 1, min(step + 1 + steps, end))
        choices.steps[behind, freeway] = window.slowest[behind, freeway]
        onward_teu = use_teu * (window.edges.tail[links] == window.edges.head[links[freeway]])
        if not onward_teu.any():
            return
        step, freeway = step + steps, int(onward_teu.argmax())


def _close(plan: Plan, choices: Choices, step: int, link: int) -> None:
    """Its load may move to departures that are not yet paid for."""
    window = plan.window
    own = np.arange(window.steps)[:, None] // window.horizon == step // window.horizon
    slopes = slopes_at(window, plan.entering_teu[step, link])
    np.copyto(choices.slope, slopes, where=own & (choices.slope > 0))
    choices.slope[step, link] = np.inf


def _open(plan: Plan, choices: Choices, step: int, link: int) -> None:
    choices.slope[step, link] = 0.0
