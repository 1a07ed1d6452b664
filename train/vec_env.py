"""The batched simulator as a stable-baselines3 ``VecEnv``."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from itn_gym.envs.base import SimulatorOwner
from itn_gym.errors import ITNError
from itn_gym.scenario import ScenarioLike
from itn_gym.sim.measures import MEASURES, objective
from itn_gym.sim.simulator import as_action
from itn_gym.sim.situation import Situation


class ITNVecEnv(SimulatorOwner, VecEnv):
    """``num_envs`` episodes of :class:`~itn_gym.ITNEnv` in one simulator.

    All start and end together. After ``seed(s)``, environment i meets the episodes of a single
    environment seeded with ``s + i``. At an episode's end ``info`` has ``terminal_observation``,
    the episode's ``totals``, and ``episode`` as a ``Monitor`` gives it, with the true return -J.
    """

    def __init__(self, scenario: ScenarioLike = "paper", num_envs: int = 1) -> None:
        self.render_mode = None
        observation_space, action_space = self._build(scenario, num_envs)
        super().__init__(num_envs, observation_space, action_space)
        self._action_shape = num_envs, self.network.option_count
        self._actions: Any = None

    def seed(self, seed: int | None = None) -> Sequence[int]:
        """Takes effect at the next reset."""
        first = int(np.random.default_rng().integers(2**62)) if seed is None else seed
        self.simulator.seed(seeds := range(first, first + self.num_envs))
        return list(seeds)

    def reset(self) -> np.ndarray:
        if not self.simulator.is_seeded:
            self.seed()
        return np.ascontiguousarray(self.simulator.reset().T)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        simulator, count = self.simulator, self.num_envs
        seen = np.ascontiguousarray(simulator.step(as_action(self._actions, self._action_shape)).T)
        reward = simulator.reward.copy()
        if not simulator.is_finished:
            return seen, reward, np.zeros(count, bool), [{} for _ in range(count)]
        infos = [
            {
                "terminal_observation": last,
                "TimeLimit.truncated": False,
                "episode": {"r": -objective(totals), "l": simulator.step_index},
                "totals": dict(zip(MEASURES, totals, strict=True)),
            }
            for last, totals in zip(seen, simulator.state.totals.T.tolist(), strict=True)
        ]
        return self.reset(), reward, np.ones(count, bool), infos

    def situation(self, index: int) -> Situation:
        """What an agent in environment ``index`` knows now."""
        return Situation(self.simulator, index)

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ITNError("the environments of a batch share their attributes; leave out indices")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call the method once, on the batch; every environment gives that answer."""
        answer = getattr(self, method_name)(*args, **kwargs)
        return [answer for _ in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
