"""What a picture shows: the network merged into terminals and lanes, and its state in a step."""

import math
from typing import NamedTuple

import numpy as np

from itn_gym.network import Network
from itn_gym.scenario.schema.timing import round_steps
from itn_gym.sim import disruptions
from itn_gym.sim.measures import ROW, objective
from itn_gym.sim.situation import Situation

# Less than this is a solver's rounding dust, and is not drawn.
VISIBLE_TEU = 0.05


class Lane(NamedTuple):
    """All links of one mode from one terminal to another."""

    tail: int
    head: int
    mode: str


class DiagramState(NamedTuple):
    """The state x(k), summed over demands. Each container is on one lane or in one terminal."""

    step: int
    cost: float
    """J so far."""
    euros: float
    """The same costs without the demands' weights."""
    delivered_teu: float
    lane_teu: np.ndarray
    jam_hours: np.ndarray
    """[lane]: the travel time where it is above the typical one, else 0."""
    late_hours: np.ndarray
    """[lane]: the longest extra time of a slow trip under way, on a link with a load."""
    lane_disrupted: np.ndarray
    terminal_teu: np.ndarray
    """[terminal]: at its nodes and on the links between them."""
    terminal_disrupted: np.ndarray


class Diagram:
    """The part of a picture that depends on the scenario alone."""

    def __init__(self, network: Network) -> None:
        self.scenario = scenario = network.scenario
        index = scenario.terminal_index()
        self.terminals, self._node_terminal = list(index.nodes), index.of_node
        keys = list(
            map(Lane, index.of_tail.tolist(), index.of_head.tolist(), scenario.link_modes())
        )
        self.lanes = sorted({key for key in keys if key.tail != key.head})
        # A link's place is its lane or, if it stays within a terminal, that terminal.
        lane_index = {lane: n for n, lane in enumerate(self.lanes)}
        self._place = np.array([lane_index.get(key, len(self.lanes) + key.tail) for key in keys])

        hours = np.array([link.hours for link in scenario.links])
        self._typical_steps = np.array([round_steps(h, scenario.step_hours) for h in hours])
        quickest = np.full(len(self.lanes) + len(self.terminals), np.inf)
        np.minimum.at(quickest, self._place, hours)
        self.lane_hours = quickest[: len(self.lanes)]

        self.origins: list[int] = index.of_origin.tolist()
        trip_hours = float((self.lane_hours if self.lanes else hours).mean())
        self.full_teu = _full_teu(network, index.of_origin, trip_hours)
        """The load drawn at full size. No agent and no seed changes it."""

    def read(self, situation: Situation) -> DiagramState:
        lanes, terminals = len(self.lanes), len(self.terminals)
        node_place = lanes + self._node_terminal
        link_teu = situation.link_teu.sum(axis=0)
        teu = np.bincount(self._place, link_teu, lanes + terminals)
        np.add.at(teu, node_place, situation.stock_teu.sum(axis=0))

        steps = situation.travel_steps
        jam_steps = np.zeros(len(teu))
        np.maximum.at(jam_steps, self._place, np.where(steps > self._typical_steps, steps, 0))

        now = situation.network.model, situation.exo_state, situation.step
        late_steps = np.zeros(len(teu))
        np.maximum.at(
            late_steps, self._place, disruptions.late_steps(*now) * (link_teu > VISIBLE_TEU)
        )

        hit_links, hit_nodes = disruptions.struck(*now)
        disrupted = np.zeros(len(teu), bool)
        disrupted[self._place[hit_links]] = disrupted[node_place[hit_nodes]] = True

        totals = situation.state.totals[:, 0]
        return DiagramState(
            step=situation.step,
            cost=float(objective(totals)),
            euros=float(totals[ROW.euros]),
            delivered_teu=float(totals[ROW.delivered_teu]),
            lane_teu=teu[:lanes],
            jam_hours=jam_steps[:lanes] * self.scenario.step_hours,
            late_hours=late_steps[:lanes] * self.scenario.step_hours,
            lane_disrupted=disrupted[:lanes],
            terminal_teu=teu[lanes:],
            terminal_disrupted=disrupted[lanes:],
        )


def _full_teu(network: Network, origins: np.ndarray, trip_hours: float) -> float:
    """The most that one terminal releases during an average trip, rounded up to 1, 2 or 5."""
    model, start = network.model, network.start
    window = np.ones(min(round_steps(trip_hours, model.step_hours), model.steps))
    released = network.model.exogenous.nominal[: len(origins), : model.steps]
    peaks = [
        np.convolve(released[origins == origin].sum(axis=0), window).max()
        for origin in set(origins.tolist())
    ]
    teu = max(*peaks, start.stock_teu.max(), start.under_way_teu.max(), 10.0)
    power = 10.0 ** math.floor(math.log10(teu))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= teu)
