"""What an agent knows when it decides."""

from functools import cached_property
from numbers import Integral

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from itn_gym.common.checks import check_count
from itn_gym.common.memory import check_memory
from itn_gym.errors import ITNError
from itn_gym.network import Network, Option
from itn_gym.scenario import Scenario
from itn_gym.sim import disruptions, observation
from itn_gym.sim.conditions import Conditions, expected, unrolled
from itn_gym.sim.rollout import Rollout, action_from_arc_flows
from itn_gym.sim.simulator import Simulator
from itn_gym.sim.state import copied


class Situation:
    """A copy of one episode's present: the state, and what has been announced so far.

    Get one from ``env.unwrapped.situation()``. It does not change as the episode goes on, and an
    edit of it changes neither the episode nor a later situation. Demands, nodes and links are
    indexed in the scenario's order.

    Examples:
        ```python
        from itn_gym import ITNEnv

        env = ITNEnv("paper-uncertain")
        env.reset(seed=0)
        situation = env.situation()
        print(situation.at_hand_teu, situation.forecast(3).demand_teu)
        ```
    """

    def __init__(self, simulator: Simulator, index: int = 0, *, with_future: bool = False) -> None:
        if simulator.step_index < 0:
            raise ResetNeeded("no episode has started; call reset() first")
        self._lend, self._list_options = simulator.lender.network, simulator.lender.options
        self._step, index = simulator.step_index, range(simulator.batch)[index]
        part = next(part for part in simulator.parts if index < part.episodes.stop)
        own = slice(index - part.episodes.start, index - part.episodes.start + 1)
        some = own if simulator.batch > 1 else None
        self.state, self.exo_state = copied(part.state, some), copied(part.exo_state, some)
        self._keys = simulator.keys[index : index + 1].copy() if with_future else None

    @cached_property
    def network(self) -> Network:
        return self._lend()

    @property
    def step(self) -> int:
        """The step k to decide, from 0."""
        return self._step

    @property
    def knows_future(self) -> bool:
        """Whether it was made ``with_future``, so that its forecasts are true."""
        return self._keys is not None

    @property
    def scenario(self) -> Scenario:
        """The network and its demand. A fair agent leaves its scripted ``disruptions`` unread."""
        return self.network.scenario

    @cached_property
    def options(self) -> list[Option]:
        """(demand index, node id, link index or None to hold) for each entry of an action."""
        return self._list_options()

    @cached_property
    def observation(self) -> np.ndarray:
        """The environment's observation at this step."""
        return observation.of(self.network, self.state, self.exo_state, self.step).ravel()

    @property
    def stock_teu(self) -> np.ndarray:
        """[demand, node]: what stayed at the nodes in the last step."""
        return self._by_node(self.state.stock_teu)

    @property
    def at_hand_teu(self) -> np.ndarray:
        """[demand, node]: what the action splits, that is stock, arrivals and new demand."""
        return self._by_node(self.state.at_hand_teu)

    @property
    def link_teu(self) -> np.ndarray:
        """[demand, link]: what is on the links, this step's arrivals included."""
        model = self.network.model
        teu = np.zeros((len(model.demands), len(model.links)))
        loads = np.bincount(model.row_arcs, self.state.under_way_teu[:, 0])
        teu[model.arcs["demand"], model.arcs["link"]] = loads
        return teu

    @property
    def travel_steps(self) -> np.ndarray:
        """[link]: how many steps it takes if entered in this step."""
        return self.state.travel_steps[:, 0].copy()

    def disrupted(self) -> tuple[np.ndarray, np.ndarray]:
        """Which links, and which nodes, a disruption affects now; a slow trip until it arrives."""
        now = self.network.model, self.exo_state, self.step
        links, nodes = disruptions.struck(*now)
        return links | (disruptions.late_steps(*now) > 0), nodes

    def forecast(self, steps: int | None = None) -> Conditions:
        """The expected conditions from this step on.

        Args:
            steps: How many, the present one included; by default ``forecast_steps``.

        Returns:
            The forecast. Only a situation made ``with_future`` gives the true conditions.

        Raises:
            ITNError: If ``steps`` is under 1, or over both the episode's length and the default.
        """
        steps = self._checked(steps)
        now = self.network, self.exo_state, self.step, steps
        if self._keys is not None:
            return unrolled(*now, self._keys, scripted=True)[0]
        table = expected(*now)
        return Conditions(self.network, table[:, :, 0].T)

    def sample_futures(
        self, count: int, rng: np.random.Generator, steps: int | None = None
    ) -> list[Conditions]:
        """Futures drawn from the scenario's own uncertainty, given all that is known now.

        Args:
            count: How many futures.
            rng: The source of the draws.
            steps: As for ``forecast``.

        Returns:
            Equally likely futures, without scripted events that have not been announced.

        Raises:
            ITNError: If a count is out of range, or the futures would not fit in memory.
        """
        count, steps = check_count("the number of futures", count, 0), self._checked(steps)
        each = sum(array.nbytes for array in self.exo_state) + 3 * steps * self.state.now.nbytes
        check_memory("the number of futures", count, each + 500)
        keys = rng.integers(2**64, size=count, dtype=np.uint64)
        return unrolled(self.network, self.exo_state, self.step, steps, keys, scripted=False)

    def rollout(self, conditions: Conditions) -> Rollout:
        """A copy of the episode, to try actions on.

        Args:
            conditions: From this situation's ``forecast`` or ``sample_futures``.

        Returns:
            A rollout with one step for each row of the conditions.

        Raises:
            ITNError: If they are another network's, or were edited in row 0 or to a bad volume.
        """
        conditions.check_edits()
        return Rollout(self.network, self.state, self.step, conditions)

    def action_from_flows(self, flows: ArrayLike) -> np.ndarray:
        """The action that asks for these flows, and holds the rest.

        Args:
            flows: [demand, link], in TEU per hour. Where a node has less at hand, its flows shrink
                in proportion.

        Returns:
            An action for this step. The network's limits still apply to it.

        Raises:
            ITNError: If the shape is wrong, or a flow is negative, not finite, or on a link that
                its demand cannot use.
        """
        model = self.network.model
        wanted = np.array(flows, dtype=float)
        shape = len(model.demands), len(model.links)
        if wanted.shape != shape:
            raise ITNError(f"flows have shape {wanted.shape}; pass (demands, links) = {shape}")
        if not (np.isfinite(wanted) & (wanted >= -1e-6)).all():
            raise ITNError("flows hold a negative or non-finite number; pass TEU/h from 0")
        arcs = model.arcs["demand"], model.arcs["link"]
        flow_teu = wanted[arcs] * model.step_hours
        wanted[arcs] = 0.0
        for demand, link in np.argwhere(wanted > 1e-6)[:1]:
            raise ITNError(
                f"demand {self.scenario.demand_names()[demand]} has no option on link "
                f"{self.scenario.link_names()[link]}; set flows[{demand}, {link}] to 0"
            )
        return action_from_arc_flows(model, self.state.at_hand_teu[:, 0], flow_teu)

    def _by_node(self, slot_teu: np.ndarray) -> np.ndarray:
        model = self.network.model
        teu = np.zeros((len(model.demands), len(model.nodes)))
        teu[model.slots["demand"], model.slots["node"]] = slot_teu[:, 0]
        return teu

    def _checked(self, steps: int | None) -> int:
        steps = self.scenario.forecast_steps if steps is None else steps
        if not isinstance(steps, (int, Integral)) or not 1 <= steps <= self.network.max_horizon:
            raise ITNError(f"cannot look {steps} steps ahead; use 1 to {self.network.max_horizon}")
        return int(steps)
