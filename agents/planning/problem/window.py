"""The data of problem (19): what there is to move, and what is already decided."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from itn_gym.agents.planning.problem.time_expanded import (
    StaticNetwork,
    expand_in_time,
)
from itn_gym.network.rules import travel_steps
from itn_gym.sim.conditions import Conditions
from itn_gym.sim.situation import Situation

# Less than this at a node is rounding dust, and gets no route of its own.
DUST_TEU = 1e-7
# The share of a step's cost by which a tie is broken.
_TIE_BREAK = 3e-3


class Window:
    """The steps ahead of a situation, in one or more futures of equal length.

    An axis called *step* runs through the futures in turn; one called *lead* through one future.
    """

    def __init__(
        self, situation: Situation, edges: StaticNetwork, futures: Sequence[Conditions]
    ) -> None:
        self.situation, self.edges, self.futures = situation, edges, futures
        self.model = situation.network.model
        self._density_per_teu = self.model.freeways["density_per_teu"]
        self.option_count = int(situation.network.option_count)
        self.horizon = horizon = len(futures[0])
        self.steps = horizon * len(futures)
        self.lead = np.arange(self.steps) % horizon
        """[step]"""
        tables = np.concatenate([future.table for future in futures])
        self.conditions = Conditions(situation.network, tables)
        self.step_cost = edges.step_cost[situation.step : situation.step + horizon]

        self._read_under_way()
        self._place_supply()
        self._bound_entries()
        self._bound_travel_times()
        is_open = self.most_entering_teu > 0
        self.legs = expand_in_time(
            edges, horizon, self.step_cost, is_open, self._fastest, self._slowest
        )

    def _read_under_way(self) -> None:
        """What is on the links now goes on regardless of the plan."""
        model, horizon = self.model, self.horizon
        under_way = self.situation.state.under_way_teu[:, 0]
        rows = np.flatnonzero(under_way)
        arcs = np.searchsorted(model.arcs["first_row"], rows, side="right") - 1
        lead = rows - model.arcs["first_row"][arcs]
        # What arrives now is already at hand.
        arcs, lead, teu = arcs[lead > 0], lead[lead > 0], under_way[rows[lead > 0]]
        self._under_way = model.arcs["link"][arcs], model.arcs["demand"][arcs], lead, teu

        reach = max(horizon + model.links["steps"].max(), lead.max(initial=0) + 1)
        self.arriving_teu = np.zeros((reach, len(model.links)))
        """[lead, link]: what of it arrives then, also past the window."""
        np.add.at(self.arriving_teu, (lead, self._under_way[0]), teu)
        self.committed_teu = np.cumsum(self.arriving_teu[::-1], axis=0)[::-1]
        """[lead, link]: what of it arrives then or later."""

    def _place_supply(self) -> None:
        model, edges, slots = self.model, self.edges, self.model.slots
        link, demand, lead, teu = self._under_way
        demands = np.arange(len(model.demands))
        supply = np.zeros((self.horizon, len(model.nodes), len(demands)))
        inside = lead < self.horizon
        np.add.at(supply, (lead[inside], edges.head[link[inside]], demand[inside]), teu[inside])
        self.delivered_teu = supply[:, edges.destination, demands]
        """[lead, demand]: what is delivered after this step without a further move."""
        supply[:, edges.destination, demands] = 0.0

        supply = supply[self.lead]
        origins = slots["node"][model.demands["origin_slot"]]
        supply[:, origins, demands] += self.conditions.demand_teu
        supply[:: self.horizon, slots["node"], slots["demand"]] = self.situation.state.at_hand_teu.T
        self.supply_teu = np.where(supply > DUST_TEU, supply, 0.0)
        """[step, node, demand]: what comes up for routing."""

    def _bound_entries(self) -> None:
        links, conditions = self.model.links, self.conditions
        supplied = self._cumulative(self.supply_teu.sum(axis=(1, 2))[:, None])
        most = np.minimum(conditions.entry_teu, conditions.load_teu[:, links["tail"]])
        fixed = np.minimum(links["capacity_teu"], self.model.nodes["unload_teu"][links["head"]])
        self.most_entering_teu = np.minimum(np.minimum(most, fixed), supplied)
        """[step, link]"""
        self._supplied_teu = supplied

    def _bound_travel_times(self) -> None:
        """Find the travel times that each freeway can have: a plan can only add to its load."""
        model, links, per_teu = self.model, self.model.freeways["link"], self._density_per_teu
        self._density = (
            per_teu * self.committed_teu[:, links][self.lead] + self.conditions.other_density
        )
        self.fastest = travel_steps(model.thresholds.T, self._density)
        """[step, freeway]"""
        self.fastest[:: self.horizon] = self.situation.state.travel_steps[links, 0]
        self.slowest = self.fastest
        """[step, freeway]"""
        if per_teu.any():
            slowest = travel_steps(model.thresholds.T, self._density + per_teu * self.most_load_teu)
            # Trips that outlast the window all cost the same, and differ only in the unloading
            # that they reserve. The fastest of them stands for the rest.
            reserves = np.isfinite(model.nodes["unload_teu"][model.links["head"][links]])
            left = self.horizon - self.lead[:, None]
            slowest = np.where(reserves, slowest, np.minimum(slowest, left))
            matters = (self.lead[:, None] > 0) & (self.most_entering_teu[:, links] > 0)
            self.slowest = np.where(matters, np.maximum(slowest, self.fastest), self.fastest)
        self._fastest, self._slowest = np.tile(model.links["steps"], (2, self.steps, 1))
        self._fastest[:, links], self._slowest[:, links] = self.fastest, self.slowest

    def _cumulative(self, values: np.ndarray) -> np.ndarray:
        """Running sums of [step, column] within each future."""
        by_future = values.reshape(len(self.futures), self.horizon, -1)
        return by_future.cumsum(axis=1).reshape(values.shape)

    @cached_property
    def most_load_teu(self) -> np.ndarray:
        """[step, freeway]: the most that a plan can add to the load."""
        links = self.model.freeways["link"]
        entering = self.most_entering_teu[:, links]
        entered = self._cumulative(entering) - entering
        longest = np.minimum(self.model.links["steps"][links], self.lead[:, None])
        gone = np.take_along_axis(entered, np.arange(self.steps)[:, None] - longest, axis=0)
        supplied = np.roll(self._supplied_teu, 1, axis=0)
        return np.minimum(entered - gone, supplied).clip(0, self.model.links["capacity_teu"][links])

    def room_teu(self, step: np.ndarray, freeway: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """(4)-(6): the added load from which the trip takes more than ``steps``."""
        spare = self.model.thresholds[freeway, steps - 1] - self._density[step, freeway]
        return spare / self._density_per_teu[freeway]

    def travel_steps(self, load_teu: np.ndarray) -> np.ndarray:
        """[step, freeway]: the travel times under an added load."""
        steps = travel_steps(
            self.model.thresholds.T, self._density + self._density_per_teu * load_teu
        )
        return steps.clip(self.fastest, self.slowest)

    @cached_property
    def departure_cost(self) -> np.ndarray:
        """[step, link]: the fixed cost of using it, weighted; 0 where it is closed."""
        cost = self.model.links["cost_per_departure"] * self.model.mean_weight
        return np.where(self.most_entering_teu > 0, cost, 0.0)

    @cached_property
    def choice_count(self) -> int:
        """The number of binaries in the exact problem. Without any it is an LP."""
        return int((self.slowest - self.fastest).sum() + np.count_nonzero(self.departure_cost))

    @property
    def flow_count(self) -> int:
        """The number of its flow variables, before those that nothing reaches are dropped."""
        return int((self.edges.option >= 0).sum(axis=1)[self.legs.edge].sum())

    @cached_property
    def tie_break(self) -> np.ndarray:
        """[leg]: a trifle per TEU against waiting now, where the future is uncertain.

        Of equal plans, the one that leaves at once has time in hand for a surprise.
        """
        legs, situation = self.legs, self.situation
        if situation.knows_future or situation.network.is_deterministic:
            return np.zeros(len(legs.edge))
        waits = (self.lead[legs.start] == 0) & (legs.edge >= len(self.model.links))
        return waits * legs.cost * _TIE_BREAK * self.edges.weight.min()

    @cached_property
    def sunk_cost(self) -> float:
        """What the containers under way cost until they arrive, summed over the futures."""
        link, demand, lead, teu = self._under_way
        rates = np.cumsum(self.step_cost, axis=0) - self.step_cost[0]
        cost = self.edges.weight[demand] * rates[np.minimum(lead, self.horizon - 1), link]
        cost += np.where(lead < self.horizon, 0.0, self.edges.end_cost[link, demand])
        return len(self.futures) * float(cost @ teu)

    def backlog_teu(self) -> np.ndarray:
        """[step, demand]: due so far less delivered so far, if the plan delivered nothing."""
        model, state, first = self.model, self.situation.state, self.situation.step
        rows = model.demands["due_row"]
        dated = rows >= 0
        change = -self.delivered_teu
        known = state.due_teu[first : first + self.horizon, rows[dated], 0]
        change[: len(known), dated] += known
        change[0, dated] = state.backlog_teu[rows[dated], 0]

        change = change[self.lead]
        dues = model.dues[model.first_due[first + 1] : model.first_due[first + self.horizon]]
        dues = dues[dues["step"] < first + self.horizon]
        offsets = np.arange(0, self.steps, self.horizon)[:, None] - first
        teu = dues["share"] * self.conditions.demand_teu[offsets + dues["release"], dues["demand"]]
        np.add.at(change, (offsets + dues["step"], dues["demand"]), teu)
        return self._cumulative(change)
