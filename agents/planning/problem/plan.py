"""A solution of problem (19), and the actions that carry it out."""

from functools import cached_property

import numpy as np

from itn_gym.agents.planning.problem.program import spread
from itn_gym.agents.planning.problem.window import DUST_TEU, Window


class Plan:
    """``teu`` of ``demand`` on ``leg``, for each entry of the three."""

    def __init__(
        self, window: Window, leg: np.ndarray, demand: np.ndarray, teu: np.ndarray, cost: float
    ) -> None:
        self.window = window
        used = teu > DUST_TEU
        self.leg, self.demand, self.teu = leg[used], demand[used], teu[used]
        self.start, self.edge = window.legs.start[self.leg], window.legs.edge[self.leg]
        self.cost = cost
        """The solver's own figure, summed over the futures."""

    @cached_property
    def entering_teu(self) -> np.ndarray:
        """[step, link]"""
        edges = len(self.window.edges.tail)
        return self._total(self.start, self.edge, self.teu, edges)[
            :, : len(self.window.model.links)
        ]

    @cached_property
    def load_teu(self) -> np.ndarray:
        """[step, freeway]: what the plan adds to the load."""
        window, freeway_of = self.window, self.window.model.links["freeway"]
        own = np.flatnonzero(self.edge < len(freeway_of))
        own = own[freeway_of[self.edge[own]] >= 0]
        left = window.horizon - 1 - window.lead[self.start[own]]
        entry, since = spread(np.minimum(window.legs.steps[self.leg[own]], left))
        own = own[entry]
        steps, freeways = self.start[own] + 1 + since, freeway_of[self.edge[own]]
        return self._total(steps, freeways, self.teu[own], len(window.model.freeways))

    @cached_property
    def travel_steps(self) -> np.ndarray:
        """[step, freeway]: what that load leads to."""
        return self.window.travel_steps(self.load_teu)

    @cached_property
    def actions(self) -> np.ndarray:
        """[step, option]. They are shares, so rounding dust goes with the rest of its node."""
        window, slots = self.window, self.window.model.slots
        option = window.edges.option[self.edge, self.demand]
        teu = self._total(self.start, option, self.teu, window.option_count)
        totals = np.add.reduceat(teu, slots["option"], axis=1)
        is_empty = totals == 0
        teu[:, slots["option"]] += is_empty
        counts = slots["end_arc"] - slots["first_arc"] + 1
        return (teu / np.repeat(totals + is_empty, counts, axis=1)).astype(np.float32)

    @cached_property
    def simulated_costs(self) -> np.ndarray:
        """[future]: what the simulator charges for the actions."""
        window = self.window
        rollouts = [window.situation.rollout(conditions) for conditions in window.futures]
        by_future = zip(rollouts, np.split(self.actions, len(rollouts)), strict=True)
        return np.array([sum(map(rollout.step, actions)) for rollout, actions in by_future])

    def beats(self, other: "Plan | None") -> bool:
        """Whether it costs less in the simulator. The solver's figure spares hopeless runs."""
        if other is None:
            return True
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
