"""What there is to route.

A *commodity* is containers of one demand that are interchangeable: in an episode the whole demand,
and in a dispatch plan one order. A *source* is where and when some of them come up for routing.
"""

from typing import NamedTuple

import numpy as np

from itn_gym.sim.conditions import Conditions
from itn_gym.sim.situation import Situation

# Less than this at a node is rounding dust, and gets no route of its own.
DUST_TEU = 1e-7


class Commodities(NamedTuple):
    demand: np.ndarray
    due: np.ndarray
    """The lead after which a delivery is late."""
    late_price: np.ndarray
    """Per TEU and step, weighted; 0 if its routes do not pay for lateness themselves."""
    box_teu: np.ndarray
    """The unit that must not be cut; 0 for a continuous flow."""


class Sources(NamedTuple):
    step: np.ndarray
    node: np.ndarray
    commodity: np.ndarray
    teu: np.ndarray


class UnderWay(NamedTuple):
    """What is on the links now, and goes on regardless of the plan."""

    link: np.ndarray
    demand: np.ndarray
    lead: np.ndarray
    """Of its arrival. What arrives now is already at hand, and is not listed."""
    teu: np.ndarray


def merged(sources: Sources, nodes: int, commodities: int) -> Sources:
    """One source per place, in the order of step, node and commodity, and none for dust."""
    places = (sources.step * nodes + sources.node) * commodities + sources.commodity
    order = places.argsort(kind="stable")
    places, is_first = places[order], np.ones(len(order), bool)
    is_first[1:] = places[1:] != places[:-1]
    teu = np.bincount(is_first.cumsum() - 1, sources.teu[order]).astype(float, copy=False)
    kept = order[is_first][is_kept := teu > DUST_TEU]
    return Sources(sources.step[kept], sources.node[kept], sources.commodity[kept], teu[is_kept])


def under_way_in(situation: Situation) -> UnderWay:
    model, under_way = situation.network.model, situation.state.under_way_teu[:, 0]
    arcs = model.arcs
    rows = len(arcs) + np.flatnonzero(under_way[len(arcs) :])
    arc = model.row_arcs[rows]
    lead = rows - arcs["first_row"][arc] + 1
    return UnderWay(arcs["link"][arc], arcs["demand"][arc], lead, under_way[rows])


def delivers(situation: Situation, loads: UnderWay) -> np.ndarray:
    """Whether each load is on its last link."""
    model = situation.network.model
    return model.links["head"][loads.link] == model.demands["destination"][loads.demand]


def demand_sources(
    situation: Situation, loads: UnderWay, demand_teu: np.ndarray, horizon: int
) -> Sources:
    """What is under way, forecast or at hand, with each demand as a commodity."""
    model, starts = situation.network.model, np.arange(0, len(demand_teu), horizon)
    slots, at_hand = model.slots, situation.state.at_hand_teu[:, 0]
    goes_on = (loads.lead < horizon) & ~delivers(situation, loads)
    link, demand, lead, teu = (values[goes_on] for values in loads)
    held = np.flatnonzero(at_hand)

    def in_each_future(lead: np.ndarray, *others: np.ndarray) -> list[np.ndarray]:
        if len(starts) == 1:
            return [lead, *others]
        return [(starts[:, None] + lead).ravel(), *(np.tile(one, len(starts)) for one in others)]

    step, released = np.nonzero(demand_teu)
    step, released = step[is_later := step % horizon > 0], released[is_later]
    origin = slots["node"][model.demands["origin_slot"]][released]
    parts = (
        in_each_future(lead, model.links["head"][link], demand, teu),
        [step, origin, released, demand_teu[step, released]],
        in_each_future(0 * held, slots["node"][held], slots["demand"][held], at_hand[held]),
    )
    return Sources._make(map(np.concatenate, zip(*parts, strict=True)))


def backlog_teu(situation: Situation, conditions: Conditions, horizon: int) -> np.ndarray:
    """[future, lead, demand]: due so far less delivered so far, if nothing more were sent."""
    model, state, first = situation.network.model, situation.state, situation.step
    change = np.zeros((horizon, len(model.demands)))
    loads = under_way_in(situation)
    done = (loads.lead < horizon) & delivers(situation, loads)
    np.subtract.at(change, (loads.lead[done], loads.demand[done]), loads.teu[done])
    rows = model.demands["due_row"]
    known = state.due_teu[first : first + horizon, rows[rows >= 0], 0]
    change[: len(known), rows >= 0] += known
    change[0, rows >= 0] = state.backlog_teu[rows[rows >= 0], 0]

    change = np.tile(change, (len(conditions) // horizon, 1))
    dues = model.dues[model.first_due[first + 1] : model.first_due[first + horizon]]
    dues = dues[dues["step"] < first + horizon]
    offsets = np.arange(0, len(conditions), horizon)[:, None] - first
    teu = dues["share"] * conditions.demand_teu[offsets + dues["release"], dues["demand"]]
    np.add.at(change, (offsets + dues["step"], dues["demand"]), teu)
    return change.reshape(-1, horizon, len(rows)).cumsum(axis=1)


def single_dues(backlog: np.ndarray, supply_teu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[demand]: the first lead with a backlog, and whether all its supply is due by then.

    Then each route can pay for its own lateness. ``supply_teu`` is [future, demand].
    """
    dust = DUST_TEU * (1 + supply_teu[:, None])
    is_due = np.logical_or.accumulate((backlog > dust).any(axis=0))
    is_all_due = (backlog >= supply_teu[:, None] - dust).all(axis=0)
    return len(is_due) - is_due.sum(axis=0), (is_all_due | ~is_due).all(axis=0)
