"""How containers move: equations (1)-(8). ``limits`` and ``costs`` hold the rest of a step."""

import numpy as np

from itn_gym.network import rules
from itn_gym.network.arrays import Model, Start
from itn_gym.sim import rows
from itn_gym.sim.costs import charge
from itn_gym.sim.jit import kernel
from itn_gym.sim.limits import apply_limits
from itn_gym.sim.state import Scratch, State

steps_at = kernel(rules.travel_steps)


@kernel
def begin_step(model: Model, state: State, step: int) -> None:
    """Stages 1 to 3, which come before the decision. ``state.now`` must be this step's."""
    fix_travel_times(model, state)
    arrive(model, state)
    release(model, state, step)


@kernel
def finish_step(model: Model, state: State, scratch: Scratch, step: int, is_last: bool) -> None:
    """Stages 4 to 6, for the action in ``scratch.weights`` and the true delays in ``now``."""
    split(model, state, scratch)
    apply_limits(model, state, scratch, step)
    depart(model, state, scratch)
    charge(model, state, scratch, step, is_last)


@kernel
def fix_travel_times(model: Model, state: State) -> None:
    """(4)-(6): a staircase in the density, to which the load already on the link adds."""
    travel_steps, link_teu, now = state.travel_steps, state.link_teu, state.now
    for f in range(len(model.freeways)):
        freeway = model.freeways[f]
        link, other, per_teu = freeway.link, freeway.density_channel, freeway.density_per_teu
        thresholds = model.thresholds[f, : model.links[link].steps - 1]
        for b in range(now.shape[1]):
            density = per_teu * link_teu[link, b] + now[other, b]
            travel_steps[link, b] = steps_at(thresholds, density)


@kernel
def arrive(model: Model, state: State) -> None:
    """(2) and (8): what is due out of a link joins its head node, or leaves the network."""
    for s in range(len(model.slots)):
        rows.copy(state.at_hand_teu, s, state.stock_teu, s)
    for d in range(len(model.demands)):
        rows.fill(state.delivered_teu, d, 0.0)
    for arc in model.arcs:
        if arc.head_slot >= 0:
            rows.add(state.at_hand_teu, arc.head_slot, state.under_way_teu, arc.first_row)
        else:
            rows.add(state.delivered_teu, arc.demand, state.under_way_teu, arc.first_row)


@kernel
def release(model: Model, state: State, step: int) -> None:
    """New demand d(k) of (1) appears at its origin, and its due times are noted."""
    for d in range(len(model.demands)):
        rows.add(state.at_hand_teu, model.demands[d].origin_slot, state.now, d)
    for due in model.dues[model.first_due[step] : model.first_due[step + 1]]:
        row = model.demands[due.demand].due_row
        rows.add_times(state.due_teu[due.step], row, state.now, due.demand, due.share)
    for d in range(len(model.demands)):
        row = model.demands[d].due_row
        if row >= 0:
            rows.add_times(state.backlog_teu, row, state.delivered_teu, d, -1.0)
            if step < model.steps:
                rows.add(state.backlog_teu, row, state.due_teu[step], row)


@kernel
def read_action(action: np.ndarray, scratch: Scratch) -> bool:
    """Clip a [batch, option] action into ``scratch.weights``. False if it holds a NaN."""
    weights = scratch.weights
    nans = 0
    for option in range(weights.shape[0]):
        for b in range(weights.shape[1]):
            weights[option, b] = action[b, option]
        for b in range(weights.shape[1]):
            value = weights[option, b]
            nans += value != value
            weights[option, b] = min(max(value, 0.0), 1.0)
    return nans == 0


@kernel
def split(model: Model, state: State, scratch: Scratch) -> None:
    """Share out what is at hand in proportion to the weights; without any, it is all held."""
    weights, scale, at_hand = scratch.weights, scratch.sums, state.at_hand_teu
    stock, flow = state.stock_teu, scratch.flow_teu
    for s in range(len(model.slots)):
        hold, first, end = model.slots[s].option, model.slots[s].first_arc, model.slots[s].end_arc
        rows.copy(scale, 0, weights, hold)
        for a in range(first, end):
            rows.add(scale, 0, weights, model.arcs[a].option)
        for b in range(stock.shape[1]):
            total, teu = scale[0, b], at_hand[s, b]
            per_weight = teu / total if total > 0 else 0.0
            scale[0, b] = per_weight
            stock[s, b] = weights[hold, b] * per_weight if total > 0 else teu
        for a in range(first, end):
            option = model.arcs[a].option
            for b in range(stock.shape[1]):
                flow[a, b] = weights[option, b] * scale[0, b]


@kernel
def depart(model: Model, state: State, scratch: Scratch) -> None:
    """(3) and (7): all that is under way comes a step closer, and the admitted flows enter."""
    under_way, flow, load = state.under_way_teu, scratch.flow_teu, scratch.arc_teu
    extra = scratch.extra_steps
    if len(model.exogenous.delays):
        for link in range(len(model.links)):
            if model.links[link].delay_channel >= 0:
                most = model.links[link].most_extra_steps
                for b in range(extra.shape[1]):
                    extra[link, b] = min(
                        max(state.now[model.links[link].delay_channel, b], 0), most
                    )
    for a in range(len(model.arcs)):
        first, last, link = model.arcs[a].first_row, model.arcs[a].end_row - 1, model.arcs[a].link
        rows.copy(load, a, flow, a)
        for row in range(first, last):
            rows.copy(under_way, row, under_way, row + 1)
            rows.add(load, a, under_way, row)
        rows.fill(under_way, last, 0.0)
        if model.links[link].freeway < 0 and model.links[link].delay_channel < 0:
            rows.add(under_way, first + model.links[link].steps - 1, flow, a)
        else:
            for b in range(flow.shape[1]):
                steps = state.travel_steps[link, b] + int(extra[link, b])
                under_way[first + steps - 1, b] += flow[a, b]
    weigh_links(model, state, scratch)


@kernel
def weigh_links(model: Model, state: State, scratch: Scratch) -> None:
    for link in range(len(model.links)):
        if model.links[link].weighed:
            rows.fill(state.link_teu, link, 0.0)
    for a in range(len(model.arcs)):
        if model.links[model.arcs[a].link].weighed:
            rows.add(state.link_teu, model.arcs[a].link, scratch.arc_teu, a)


@kernel
def restart(model: Model, start: Start, state: State, scratch: Scratch) -> None:
    """Set x(0)."""
    for s in range(len(model.slots)):
        rows.fill(state.stock_teu, s, start.stock_teu[s])
    for a in range(len(model.arcs)):
        teu = 0.0
        for row in range(model.arcs[a].first_row, model.arcs[a].end_row):
            rows.fill(state.under_way_teu, row, start.under_way_teu[row])
            teu += start.under_way_teu[row]
        rows.fill(scratch.arc_teu, a, teu)
    weigh_links(model, state, scratch)
    for row in range(len(state.reserved_teu)):
        rows.fill(state.reserved_teu, row, start.reserved_teu[row])
    for row in range(len(state.aboard_teu)):
        rows.fill(state.aboard_teu, row, 0.0)
    for row in range(len(state.backlog_teu)):
        rows.fill(state.backlog_teu, row, 0.0)
        for step in range(model.steps):
            rows.fill(state.due_teu[step], row, start.due_teu[step, row])
    for measure in range(len(state.totals)):
        rows.fill(state.totals, measure, 0.0)
