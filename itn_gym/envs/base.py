"""What the single, the batched and the stable-baselines3 environment have in common."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from itn_gym.network import Network, Option
from itn_gym.scenario import Scenario, ScenarioLike, load_scenario
from itn_gym.sim import observation
from itn_gym.sim.simulator import Simulator, Snapshot

if TYPE_CHECKING:
    from itn_gym.render import Viewer

RENDER_FPS = 2


class ActionBox(spaces.Box):
    """``Box(-1, 1, float32)`` with a quick ``sample``: the general one outlasts several steps."""

    def sample(self, mask: None = None, probability: None = None) -> np.ndarray:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        action = self.np_random.random(self.shape, dtype=np.float32)
        action += action
        action -= _ONE
        return action


_ONE = np.ones((), np.float32)


class SimulatorOwner:
    """Holds a simulator, and names what goes in and out of it."""

    _viewer: "Viewer | None" = None

    def _build(self, scenario: ScenarioLike, batch: int) -> tuple[spaces.Box, spaces.Box]:
        """Make the simulator; return one episode's observation space and action space."""
        self.network = Network(load_scenario(scenario))
        self.simulator = Simulator(self.network, batch)
        low, high = observation.bounds(self.network)
        return spaces.Box(low, high), ActionBox(-1.0, 1.0, (self.network.option_count,))

    @property
    def scenario(self) -> Scenario:
        return self.network.scenario

    @property
    def options(self) -> list[Option]:
        """(demand index, node id, link index or None to hold) for each entry of an action."""
        return self.network.options

    def action_names(self) -> list[str]:
        """A name for each entry of an action."""
        return self.network.action_names()

    def observation_names(self) -> list[str]:
        """A name for each entry of an observation."""
        return observation.names(self.network)

    def get_state(self) -> Snapshot:
        """A copy of the whole state, with its random future, for :meth:`set_state`."""
        return self.simulator.snapshot()

    def set_state(self, state: Snapshot) -> None:
        """Go back to a state from :meth:`get_state`."""
        self.simulator.restore(state)

    def _get_viewer(self, render_mode: str) -> "Viewer":
        if self._viewer is None:
            from itn_gym.render import Viewer  # loads matplotlib

            self._viewer = Viewer(self.network, render_mode, RENDER_FPS)
        return self._viewer

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_viewer": None}
