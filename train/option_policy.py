"""A policy shaped like the network: one set of weights scores every option."""

import math
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from itn_gym.agents.cost_to_go import options
from itn_gym.agents.learned.searches import SEARCHES
from itn_gym.errors import ITNError

# Options of less volume get no exploration: their noise would only drown the others' signal.
EXPLORED_VOLUME = 0.02
# By format: the scale of the hidden layers' score, and the features' own weights. With these a
# policy follows the cheapest routes at the scarcity prices; in format 2 it is ``priced-path``.
_UNTRAINED = {
    1: (0.01, {"share": 1.0, "regret": -0.2, "regret_coarse": -0.8}),
    2: (0.0, {"share": 1.0, "excess": -1.0}),
}


class Scored(NamedTuple):
    """The options that matter in a batch of observations, one row each."""

    episode: Tensor
    option: Tensor
    volume: Tensor
    own: Tensor
    mean: Tensor


class OptionScorer(nn.Module):
    """The torch twin of ``itn_gym.agents.learned.networks.option_actor``."""

    def __init__(self, width: int, policy_format: int) -> None:
        super().__init__()
        names = SEARCHES[policy_format].FEATURES
        self.own = nn.Linear(len(names), width)
        self.mix = nn.Linear(width, width)
        self.node = nn.Linear(width, width, bias=False)
        self.score = nn.Linear(width, 1, bias=False)
        self.direct = nn.Linear(len(names), 1, bias=False)
        scale, direct = _UNTRAINED[policy_format]
        with torch.no_grad():
            self.score.weight.mul_(scale)
            self.direct.weight[0] = torch.tensor([direct.get(name, 0.0) for name in names])

    def forward(self, features: Tensor) -> Scored:
        episode, option = torch.nonzero(features[..., options.VOLUME] > 0, as_tuple=True)
        rows = features[episode, option].float()
        node = torch.cumsum(rows[:, options.IS_HOLD] > 0, 0) - 1
        counts = torch.bincount(node)
        own = torch.relu(self.own(rows))
        pooled = _sums(own, node, len(counts)) / counts[:, None]
        hidden = torch.relu(self.mix(own) + self.node(pooled).index_select(0, node))
        scores = (self.score(hidden) + self.direct(rows)).squeeze(1)
        mean = _sparsemax(scores, node, len(counts))
        return Scored(episode, option, rows[:, options.VOLUME], own, mean)


class OptionPolicy(ActorCriticPolicy):
    """For PPO or A2C on ``CostToGoFeatures`` with a row per option; it fits any network.

    The mean action is each node's scores, shifted so that the positive ones sum to 1. Exploration
    adds Gaussian noise. All entries at or below 0 mean the same, so they count as one outcome in
    the likelihood (Fujita and Maeda, 2018), which takes their noise out of the gradient.

    Args:
        observation_space: Given by the algorithm, as are the next two.
        action_space: The environment's.
        lr_schedule: The learning rate.
        width: Of the hidden layers.
        log_std_init: The logarithm of the noise, in units of a node's volume.
        **kwargs: Those of ``ActorCriticPolicy``.

    Raises:
        ITNError: If the observation is not a row of features per option.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        width: int = 64,
        log_std_init: float = math.log(0.2),
        **kwargs: Any,
    ) -> None:
        rows = action_space.shape or ()
        formats = {(*rows, len(search.FEATURES)): number for number, search in SEARCHES.items()}
        if observation_space.shape not in formats:
            raise ITNError(
                f"OptionPolicy needs a row of features per option, not {observation_space}; wrap "
                "the environment in CostToGoFeatures or VecCostToGoFeatures with layout='expected'"
            )
        self.width, self.policy_format = width, formats[observation_space.shape]
        super().__init__(
            observation_space, action_space, lr_schedule, log_std_init=log_std_init, **kwargs
        )

    def _build(self, lr_schedule: Schedule) -> None:
        width = self.width
        self.scorer = OptionScorer(width, self.policy_format)
        self.critic = nn.Sequential(nn.Linear(width, width), nn.Tanh(), nn.Linear(width, 1))
        self.log_std = nn.Parameter(torch.tensor([self.log_std_init]))
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),  # type: ignore[call-arg]
            **self.optimizer_kwargs,
        )

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "width": self.width}

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        scored = self.scorer(obs)
        actions = self._act(obs, scored, deterministic)
        return actions, self._value(obs, scored), self._log_prob(scored, actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        scored = self.scorer(obs)
        return self._value(obs, scored), self._log_prob(scored, actions), None

    def predict_values(self, obs: Any) -> Tensor:
        return self._value(obs, self.scorer(obs))

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self._act(observation, self.scorer(observation), deterministic)

    def _act(self, obs: Tensor, scored: Scored, deterministic: bool) -> Tensor:
        chosen = scored.mean
        if not deterministic:
            noise = torch.randn_like(chosen) * self.log_std.exp()
            chosen = chosen + noise * (scored.volume > EXPLORED_VOLUME)
        actions = chosen.new_full(obs.shape[:2], -1.0)
        return actions.index_put((scored.episode, scored.option), chosen)

    def _log_prob(self, scored: Scored, actions: Tensor) -> Tensor:
        chosen, std = actions[scored.episode, scored.option], self.log_std.exp()
        inside = -0.5 * ((chosen - scored.mean) / std) ** 2 - self.log_std
        inside = inside - 0.5 * math.log(2 * math.pi)
        clipped = torch.where(chosen <= 0, -scored.mean, scored.mean - 1) / std
        each = torch.where((chosen <= 0) | (chosen >= 1), torch.special.log_ndtr(clipped), inside)
        return _sums(each * (scored.volume > EXPLORED_VOLUME), scored.episode, len(actions))

    def _value(self, obs: Tensor, scored: Scored) -> Tensor:
        weighted = scored.own.detach() * (scored.volume * scored.mean.detach().relu())[:, None]
        return self.critic(_sums(weighted, scored.episode, len(obs)) / math.sqrt(obs.shape[1] / 10))


def _sums(values: Tensor, group: Tensor, groups: int) -> Tensor:
    return values.new_zeros((groups, *values.shape[1:])).index_add(0, group, values)


def _sparsemax(scores: Tensor, node: Tensor, nodes: int) -> Tensor:
    def shifted(values: Tensor, kept: Tensor) -> Tensor:
        level = (_sums(values * kept, node, nodes) - 1) / _sums(kept.float(), node, nodes)
        return values - level.index_select(0, node)

    kept = torch.ones_like(scores, dtype=torch.bool)
    while (dropped := kept & (shifted(scores.detach(), kept) < 0)).any():
        kept = kept & ~dropped
    return shifted(scores, kept)
