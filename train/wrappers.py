"""Learning aids as Gymnasium wrappers, for any algorithm. They do not need torch."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from itn_gym.agents.cost_to_go import options as option_features
from itn_gym.train.aids import FeatureLayout, Observer, potential_of, simulator_of

OPTION_FEATURES = option_features.FEATURES
"""The names of the columns of the ``"options"`` layout."""


class CostToGoFeatures(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """Observe how each option's cost-to-go, by the forecast, compares with its node's best.

    Args:
        layout: ``"flat"`` appends four numbers per option to the observation, for an MLP.
            ``"options"`` replaces it by a row of ``OPTION_FEATURES`` per option, for
            :class:`~itn_gym.train.OptionPolicy`.
    """

    def __init__(self, env: gymnasium.Env, layout: FeatureLayout = "flat") -> None:
        RecordConstructorArgs.__init__(self, layout=layout)
        gymnasium.ObservationWrapper.__init__(self, env)
        self._observer = Observer(simulator_of(env.unwrapped), env.observation_space, layout)
        self.observation_space = self._observer.space

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return self._observer.observe(observation[None])[0]


class PotentialShaping(gymnasium.Wrapper, RecordConstructorArgs):
    """Add ``gamma * potential(next) - potential(now)`` to the reward (Ng, Harada, Russell, 1999).

    The potential is minus what the episode would still cost if nothing were scarce, and 0 at its
    end. So a detour is paid for when it is chosen, and the return moves by a constant.

    Args:
        gamma: The learner's discount.
    """

    def __init__(self, env: gymnasium.Env, gamma: float = 1.0) -> None:
        RecordConstructorArgs.__init__(self, gamma=gamma)
        gymnasium.Wrapper.__init__(self, env)
        self._potential, self._gamma = potential_of(simulator_of(env.unwrapped)), gamma

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        before = self._potential().item()  # not kept from the last step: set_state may come between
        observation, reward, terminated, truncated, info = self.env.step(action)
        shaped = float(reward) + self._gamma * self._potential().item() - before
        return observation, shaped, terminated, truncated, info
