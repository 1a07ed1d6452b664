"""A solution of problem (19), and the actions that carry it out."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from itn_gym.agents.planning.problem.commodities import DUST_TEU
from itn_gym.agents.planning.problem.time_expanded import spread
from itn_gym.agents.planning.problem.window import Window

# Actions are worked out for so many entries at a time.
_CHUNK = 2**20


class Plan:
    """``teu`` of ``commodity`` on ``leg``, for each entry of the three."""

    def __init__(
        self, window: Window, leg: np.ndarray, commodity: np.ndarray, teu: np.ndarray, cost: float
    ) -> None:
        self.window = window
        used = teu > DUST_TEU
        self.leg, self.commodity, self.teu = leg[used], commodity[used], teu[used]
        self.start, self.edge = window.legs.start[self.leg], window.legs.edge[self.leg]
        self.cost = cost
        """The solver's own figure, summed over the futures."""

    @cached_property
    def entering_teu(self) -> np.ndarray:
        """[step, freeway]"""
        edges, links = len(self.window.edges.tail), self.window.model.freeways["link"]
        return self._total(self.start, self.edge, self.teu, edges)[:, links]

    @cached_property
    def charged_teu(self) -> np.ndarray:
        """[charge]: what shares each fixed charge."""
        leg_teu = np.bincount(self.leg, self.teu, len(self.window.legs.edge))
        return self.window.charges.loads(leg_teu)

    @property
    def fixed_cost(self) -> float:
        return float(self.window.charges.cost @ (self.charged_teu > 0))

    @cached_property
    def load_teu(self) -> np.ndarray:
        """[step, freeway]: what the plan adds to the load."""
        window, freeway_of = self.window, self.window.model.links["freeway"]
        own = np.flatnonzero(self.edge < len(freeway_of))
        own = own[freeway_of[self.edge[own]] >= 0]
        left = window.horizon - 1 - window.lead[self.start[own]]
        entry, since = spread(np.minimum(window.legs.duration[self.leg[own]], left))
        own = own[entry]
        steps, freeways = self.start[own] + 1 + since, freeway_of[self.edge[own]]
        return self._total(steps, freeways, self.teu[own], len(window.model.freeways))

    @cached_property
    def travel_steps(self) -> np.ndarray:
        """[step, freeway]: what that load leads to."""
        return self.window.travel_steps(self.load_teu)

    def actions(self, first: int, end: int) -> np.ndarray:
        """[step, option]. They are shares, so rounding dust goes with the rest of its node."""
        window, slots = self.window, self.window.model.slots
        own = np.flatnonzero((self.start >= first) & (self.start < end))
        option = window.edges.option[self.edge[own], window.commodities.demand[self.commodity[own]]]
        places = (self.start[own] - first) * window.option_count + option
        teu = np.bincount(places, self.teu[own], (end - first) * window.option_count)
        teu = teu.astype(float, copy=False).reshape(end - first, -1)
        totals = np.add.reduceat(teu, slots["option"], axis=1)
        is_empty = totals == 0
        teu[:, slots["option"]] += is_empty
        counts = slots["end_arc"] - slots["first_arc"] + 1
        return (teu / np.repeat(totals + is_empty, counts, axis=1)).astype(np.float32)

    def each_action(self) -> Iterator[np.ndarray]:
        """Those of all steps in turn, without holding them all."""
        steps, chunk = self.window.steps, max(_CHUNK // self.window.option_count, 1)
        for first in range(0, steps, chunk):
            yield from self.actions(first, min(first + chunk, steps))

    @cached_property
    def simulated_costs(self) -> np.ndarray:
        """[future]: what the simulator charges for the actions."""
        window, actions = self.window, self.each_action()
        rollouts = map(window.situation.rollout, window.futures)
        costs = np.array([sum(map(one.step, islice(actions, window.horizon))) for one in rollouts])
        if window.has_orders:  # whose due times the simulator does not know
            costs += window.last_leg_cost(self.leg, self.commodity)[1] @ self.teu
        return costs

    def beats(self, other: "Plan | None") -> bool:
        """Whether it costs less in the simulator. The solver's figure spares hopeless runs."""
        if other is None:
            return True
        if not self.window.travel_time_choices:  # nothing can then turn out otherwise
            return is_cheaper(self.cost, other.cost)
        cost = other.simulated_costs.sum()
        return is_cheaper(self.cost, cost) and is_cheaper(self.simulated_costs.sum(), cost)

    def _total(
        self, step: np.ndarray, place: np.ndarray, teu: np.ndarray, places: int
    ) -> np.ndarray:
        totals = np.bincount(step * places + place, teu, self.window.steps * places)
        return totals.astype(float, copy=False).reshape(self.window.steps, places)


def is_cheaper(cost: float, other: float) -> bool:
    """By more than the rounding in a float32 action."""
    return bool(cost + 1e-6 * abs(cost) < other)
