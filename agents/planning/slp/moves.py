"""The neighbours of a plan: small changes to its travel times and its departures."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from itn_gym.agents.planning.problem.cheapest_routes import SearchSpace, Tolls, cost_to_go
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.window import Window

# Keeps the slope of a nearly empty departure within the solver's range.
_LEAST_LOAD_TEU = 1e-3


class Choices(NamedTuple):
    """What is fixed to make problem (19) linear."""

    steps: np.ndarray
    """[step, freeway]: the travel time."""
    slope: np.ndarray
    """[charge]: the fixed cost as a cost per TEU: 0 once it is paid, inf to stay closed."""


class Move(NamedTuple):
    change: Callable[[Plan, Choices, int, int], None]
    """Alters the choices in place."""
    step: int
    place: int
    """A freeway, a charge to close or a leg to open."""


def choices_of(plan: Plan) -> Choices:
    """The plan's true travel times, with just the departures that it uses open."""
    return Choices(plan.travel_steps.copy(), np.where(plan.charged_teu > 0, 0.0, np.inf))


def slopes_at(window: Window, teu: np.ndarray | float) -> np.ndarray:
    """Each fixed cost spread over that load, or over all that the departure can take."""
    load_teu = np.minimum(teu, window.charges.most_teu)
    return window.charges.cost / np.maximum(load_teu, _LEAST_LOAD_TEU)


def ranked_moves(
    plan: Plan, load_duals: np.ndarray, space: SearchSpace, tolls: Tolls
) -> list[Move]:
    """The moves worth a trial, by a rough guess at what each saves."""
    window, links = plan.window, plan.window.model.freeways["link"]
    passing = np.zeros((window.steps, len(window.model.nodes)))
    np.add.at(passing, (plan.start, window.edges.tail[plan.edge]), plan.teu)
    waiting = passing[:, window.edges.tail[links]]
    entering, steps = plan.entering_teu, plan.travel_steps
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
    charges, used = window.charges, np.flatnonzero(plan.charged_teu)
    unfilled = 1 - plan.charged_teu / np.maximum(charges.most_teu, _LEAST_LOAD_TEU)
    closed, opening = _opening_gains(plan, space, tolls)

    single = [
        (_slow_down, *np.nonzero(can_slow), slowing[can_slow]),
        (_speed_up, *np.nonzero(can_speed), (per_step * (waiting - excess))[can_speed]),
        (_close, charges.future[used] * window.horizon, used, (charges.cost * unfilled)[used]),
        (_open, window.legs.start[closed], closed, opening),
    ]
    pulses = _pulse, *np.nonzero(can_pulse), (per_step * (waiting - entering))[can_pulse]
    return _ranked(single) + _ranked([pulses])


def _ranked(kinds: Sequence[tuple[Any, ...]]) -> list[Move]:
    """Each kind is a change, with arrays of steps, places and gains."""
    moves = [
        Move(change, *at)
        for change, steps, places, _ in kinds
        for at in zip(steps.tolist(), places.tolist(), strict=True)
    ]
    gains = np.concatenate([kind[3] for kind in kinds])
    return [moves[n] for n in np.argsort(-gains, kind="stable")]


def _opening_gains(plan: Plan, space: SearchSpace, tolls: Tolls) -> tuple[np.ndarray, np.ndarray]:
    """The closed legs that some route would gain by, and what those who pass save, net."""
    window, edges, legs = plan.window, plan.window.edges, plan.window.legs
    unpaid = window.charges.on_legs(window.charges.cost * (plan.charged_teu == 0), len(legs.edge))
    closed = np.flatnonzero(unpaid)
    gain, is_useful = -unpaid[closed], np.zeros(len(closed), bool)
    flows = np.argsort(plan.commodity, kind="stable")
    commodities, starts = np.unique(plan.commodity[flows], return_index=True)
    for c, own in (
        zip(commodities, np.split(flows, starts[1:]), strict=False) if closed.size else ()
    ):
        first, end, d = space.first[c], space.end[c], window.commodities.demand[c]
        n = np.arange(*np.searchsorted(closed, legs.first[[first, end]]))
        n = n[(edges.option[legs.edge[closed[n]], d] >= 0) & (legs.arrival[closed[n]] < end)]
        leg, to_go = closed[n], cost_to_go(space, tolls, c)[0]
        start, edge, arrival = legs.start[leg], legs.edge[leg], legs.arrival[leg]
        onward = to_go[(arrival - first).clip(min=0), edges.head[edge]]
        rest = np.where(arrival < 0, sum(window.last_leg_cost(leg, c)), onward)
        here = start - first, edges.tail[edge]
        saving = (to_go[here] - edges.weight[d] * legs.cost[leg] - rest).clip(min=0)
        passing = np.zeros(to_go.shape)
        np.add.at(passing, (plan.start[own] - first, edges.tail[plan.edge[own]]), plan.teu[own])
        gain[n] += saving * np.minimum(passing[here], window.most_entering_teu[start, edge])
        is_useful[n] |= saving > 0
    return closed[is_useful], gain[is_useful]


def _slow_down(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    choices.steps[step, freeway] += 1


def _speed_up(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    choices.steps[step, freeway] -= 1


def _pulse(plan: Plan, choices: Choices, step: int, freeway: int) -> None:
    """Clear the road for one batch of any size, here and on the busiest freeways onward."""
    window, links = plan.window, plan.window.model.freeways["link"]
    end = step - window.lead[step] + window.horizon
    use_teu = plan.entering_teu.sum(axis=0)
    while step < end:
        steps = choices.steps[step, freeway] = window.fastest[step, freeway]
        behind = slice(step + 1, min(step + 1 + steps, end))
        choices.steps[behind, freeway] = window.slowest[behind, freeway]
        onward_teu = use_teu * (window.edges.tail[links] == window.edges.head[links[freeway]])
        if not onward_teu.any():
            return
        step, freeway = step + steps, int(onward_teu.argmax())


def _close(plan: Plan, choices: Choices, step: int, charge: int) -> None:
    """Its load may move to departures that are not yet paid for."""
    future = plan.window.charges.future
    slopes = slopes_at(plan.window, plan.charged_teu[charge])
    np.copyto(choices.slope, slopes, where=(future == future[charge]) & (choices.slope > 0))
    choices.slope[charge] = np.inf


def _open(plan: Plan, choices: Choices, step: int, leg: int) -> None:
    charges = plan.window.charges
    choices.slope[charges.charge[charges.payer == leg]] = 0.0
