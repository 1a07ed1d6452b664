"""The native Gymnasium vector environment: one simulator for the whole batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv

from itn_gym.envs.base import (
    RENDER_FPS,
    ActionBox,
    SimulatorOwner,
    check_batch_rendering,
    warn_of_options,
)
from itn_gym.errors import ITNError
from itn_gym.scenario import ScenarioLike
from itn_gym.sim.measures import MEASURES
from itn_gym.sim.simulator import as_action
from itn_gym.sim.situation import Situation


class ITNVectorEnv(SimulatorOwner, VectorEnv):
    """``num_envs`` episodes of ``ITNEnv``, as ``gym.make_vec`` gives them.

    Episodes have one length, so all start and end together. With ``reset(seed=s)``, environment i
    meets exactly the episodes of a single environment seeded with ``s + i``. ``info`` is empty
    except at an episode's end, when it holds the episode's totals of the single environment's
    measures. Observations are in Fortran order, as the kernel writes them.

    Args:
        num_envs: How many episodes are stepped together.
        scenario: A bundled name, a path, a dict or a ``Scenario``.
        autoreset_mode: One of Gymnasium's three.
        render_mode: ``"rgb_array"`` or None.
        num_threads: How many threads share the batch. Results do not depend on it.

    Raises:
        ITNError: If the scenario is faulty, or a count is no whole number from 1.

    Examples:
        ```python
        import gymnasium as gym
        import itn_gym

        envs = gym.make_vec("ITN-PaperUncertain-v0", 64)
        observations, _ = envs.reset(seed=itn_gym.TRAINING_SEEDS[0])
        observations, rewards, *_ = envs.step(envs.action_space.sample())
        ```
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        num_threads: int = 1,
    ) -> None:
        self.num_envs, self.render_mode = num_envs, check_batch_rendering(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {
            "autoreset_mode": self.autoreset_mode,
            "render_modes": ["rgb_array"],
            "render_fps": RENDER_FPS,
        }
        single, self.single_action_space = self._build(scenario, num_envs, num_threads)
        self.single_observation_space = single
        low, high = (np.tile(bound, (num_envs, 1)) for bound in (single.low, single.high))
        self.observation_space = spaces.Box(low, high)
        self._action_shape = num_envs, self.network.option_count
        self.action_space = ActionBox(-1.0, 1.0, self._action_shape)

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode in every environment.

        Args:
            seed: Environment i gets ``seed + i``; a list gives each its own.
            options: Only a ``reset_mask`` that is all True.

        Returns:
            The observations as [environment, entry], and an empty ``info``.

        Raises:
            ITNError: If the mask leaves some out, or the list has not a seed for each.
        """
        warn_of_options(options, ["reset_mask"])
        if options and not np.all(options.get("reset_mask", True)):
            raise ITNError("a batch's episodes start together; reset all, without a reset_mask")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            self.simulator.seed(range(int(seed), int(seed) + self.num_envs))
        elif seed is not None:
            if len(seed) != self.num_envs or None in seed:
                raise ITNError(f"seed is {seed!r}; pass one whole number, or {self.num_envs}")
            self.simulator.seed(seed)
        elif not self.simulator.is_seeded:
            self.simulator.seed(self.np_random.integers(2**62, size=self.num_envs).tolist())
        return self.simulator.reset().T, {}

    def step(
        self, actions: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Let one step pass in every environment.

        Args:
            actions: [environment, option]

        Returns:
            The observations, rewards, ``terminated``, ``truncated`` and ``info``.

        Raises:
            ITNError: If the actions have the wrong shape or hold a NaN.
        """
        simulator, count = self.simulator, self.num_envs
        actions = as_action(actions, self._action_shape)
        truncated = np.zeros(count, bool)
        if simulator.is_finished and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            return simulator.reset().T, np.zeros(count), np.zeros(count, bool), truncated, {}

        seen, reward = simulator.step(actions).T, simulator.reward.copy()
        if not simulator.is_finished:
            return seen, reward, np.zeros(count, bool), truncated, {}
        info = self._for_all(dict(zip(MEASURES, simulator.totals, strict=True)))
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = np.fromiter(seen, dtype=object, count=count)
            info = self._for_all({"final_obs": final, "final_info": info})
            seen = simulator.reset().T
        return seen, reward, np.ones(count, bool), truncated, info

    def situation(self, index: int, *, with_future: bool = False) -> Situation:
        """What an agent in one environment knows now.

        Args:
            index: The environment's, from 0.
            with_future: Make its forecasts true, for an oracle.

        Returns:
            A copy of the present, in the scenario's own units.

        Raises:
            gymnasium.error.ResetNeeded: Before the first ``reset``.
        """
        return Situation(self.simulator, index, with_future=with_future)

    def render(self) -> Any:
        """One picture per environment."""
        return self._pictures(self.render_mode)

    def _for_all(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's masks, which say that every environment has each key."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
