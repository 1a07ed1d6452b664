"""A dispatch plan: how many TEU of which demand go on which service, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itn_gym.agents import Agent
from itn_gym.envs.single import ITNEnv
from itn_gym.eval.episode import Episode, modal_split, run_episode
from itn_gym.network import Network
from itn_gym.network.rules import DEPARTURE_MIN_TEU
from itn_gym.scenario import Scenario, load_scenario
from itn_gym.scenario.readers.reading import Reading
from itn_gym.scenario.schema.disruptions import Disruption
from itn_gym.scenario.schema.parts import Uncertainty
from itn_gym.scenario.schema.timing import ceil_steps, floor_steps

# Actions are float32, so flows carry dust of about this size.
TEU_DECIMALS = 3


class Booking(NamedTuple):
    """One demand's containers on one departure."""

    depart_h: float
    arrive_h: float
    mode: str
    origin: str
    destination: str
    service: str
    demand: str
    teu: float
    cost_eur: float
    co2_kg: float


class Balance(NamedTuple):
    """Where one demand's containers are at the end."""

    demand: str
    teu: float
    delivered_teu: float
    undelivered_teu: float
    late_teu_hours: float


@dataclass(frozen=True)
class DispatchPlan:
    bookings: list[Booking]
    """The services, in order of departure."""
    moves: list[Booking]
    """The transfers inside terminals."""
    balances: list[Balance]
    costs_eur: dict[str, float]
    """They add up to the episode's plain euros."""
    modal_split: dict[str, float]
    hidden_late_teu: dict[str, float]
    """By demand: TEU that are certainly late, although pooling shows no lateness for them."""
    episode: Episode


def foreseen(scenario: Scenario) -> Scenario:
    """The scenario as it is known at hour 0: no noise, and only the disruptions announced by then.

    The others stay with a rate of zero, so that observations keep the layout a policy knows.
    """

    def known(disruption: Disruption) -> Disruption:
        if disruption.at_hour is not None and disruption.at_hour <= disruption.notice_hours:
            return disruption
        return disruption.model_copy(update={"at_hour": None, disruption.rate_key: 0.0})

    disruptions = [known(disruption) for disruption in scenario.disruptions]
    update = {"uncertainty": Uncertainty(), "disruptions": disruptions}
    return load_scenario(scenario.model_copy(update=update))


def make_plan(reading: Reading, agent: Agent) -> DispatchPlan:
    """Let the agent play the foreseen episode. Even an oracle learns nothing hidden from that."""
    env = _Recorder(foreseen(reading.scenario))
    episode = run_episode(env, agent, seed=0)
    scenario, totals = env.scenario, episode.totals

    bookings: list[Booking] = []
    moves: list[Booking] = []
    for booking in _bookings(reading, env.network, episode):
        (moves if booking.origin == booking.destination else bookings).append(booking)
    used = episode.flow_teu.sum(axis=1) > DEPARTURE_MIN_TEU
    costs = {
        "services": sum(booking.cost_eur for booking in bookings),
        "transfers": sum(move.cost_eur for move in moves),
        "departures": float(used.sum(axis=0) @ env.network.model.links["cost_per_departure"]),
        "carbon": totals["co2_kg"] * scenario.carbon_price / 1000,
        "lateness": round(totals["late_teu_hours"], 2) * scenario.lateness_cost,
        "overflow": totals["overflow_teu_hours"] * scenario.overflow_cost,
    }
    costs["time, storage and end penalty"] = totals["euros"] - sum(costs.values())
    balances = env.balances()
    return DispatchPlan(
        sorted(filter(_is_visible, bookings)),
        sorted(filter(_is_visible, moves)),
        balances,
        costs,
        modal_split(scenario, episode.flow_teu.sum(axis=0)),
        _hidden_late_teu(scenario, balances, env.delivered_teu),
        episode,
    )


def _hidden_late_teu(
    scenario: Scenario, balances: list[Balance], delivered_teu: np.ndarray
) -> dict[str, float]:
    """Lateness is cumulative, so early containers can stand in for a rush order released later.

    Orders that are both released and due within a window need that much delivered within it.
    """
    hidden = {}
    for demand, balance, delivered in zip(scenario.demands, balances, delivered_teu.T, strict=True):
        if round(balance.late_teu_hours, 2):
            continue
        lots = [
            (ceil_steps(order.release_hour, scenario.step_hours), due, order.teu)
            for order in demand.orders
            if order.due_hour is not None
            and (due := floor_steps(order.due_hour, scenario.step_hours)) < scenario.steps
        ]
        so_far, needed, short = np.cumsum(delivered), np.zeros(scenario.steps), 0.0
        for release, due, teu in sorted(lots, reverse=True):
            needed[max(due, release) :] += teu
            short = max(short, (needed - so_far + so_far[release])[release:].max())
        if round(short, 2):
            hidden[balance.demand] = float(short)
    return hidden


def _is_visible(booking: Booking) -> bool:
    return round(booking.teu, TEU_DECIMALS) > 0


def _bookings(reading: Reading, network: Network, episode: Episode) -> Iterator[Booking]:
    scenario, step_hours = network.scenario, network.scenario.step_hours
    index = scenario.terminal_index()
    terminals = list(index.nodes)
    names, modes, demands = scenario.link_names(), scenario.link_modes(), scenario.demand_names()
    for step, d, n in np.argwhere(episode.flow_teu > 0).tolist():
        link, teu = scenario.links[n], float(episode.flow_teu[step, d, n])
        steps = int(episode.travel_steps[step, n])
        name, depart_h, hours = names[n], step * step_hours, steps * step_hours
        if trips := reading.services.get((n, step)) or reading.services.get((n, None)):
            trip = trips[0]
            name = trip.name
            depart_h = depart_h if trip.depart_hour is None else trip.depart_hour
            hours = trip.hours if link.freeway is None else max(hours, trip.hours)
        # (17) charges each step on the link, until the end penalty takes over.
        rates = network.model.link_rates[step + 1 : min(step + steps + 1, scenario.steps), n]
        fare = link.cost_per_teu + float(rates.sum()) * step_hours
        ends = terminals[index.of_tail[n]], terminals[index.of_head[n]]
        times = depart_h, depart_h + hours
        yield Booking(
            *times, modes[n], *ends, name, demands[d], teu, teu * fare, teu * link.co2_kg_per_teu
        )


class _Recorder(ITNEnv):
    """Keeps by demand what ``info`` gives only as totals."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.delivered_teu = np.zeros((scenario.steps, len(scenario.demands)))
        self._late_teu_hours = np.zeros(len(scenario.demands))

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        state, rows = self.simulator.state, self.network.model.demands["due_row"]
        self.delivered_teu[self.simulator.step_index] = state.delivered_teu[:, 0]
        late_teu = state.backlog_teu[rows[rows >= 0], 0].clip(min=0)
        self._late_teu_hours[rows >= 0] += late_teu * self.scenario.step_hours
        return super().step(action)

    def balances(self) -> list[Balance]:
        end = self.situation()
        left_teu = end.stock_teu.sum(axis=1) + end.link_teu.sum(axis=1)
        delivered_teu = self.delivered_teu.sum(axis=0)
        columns = delivered_teu + left_teu, delivered_teu, left_teu, self._late_teu_hours
        rows = np.transpose(columns).tolist()
        names = self.scenario.demand_names()
        return [Balance(name, *row) for name, row in zip(names, rows, strict=True)]
