"""Scores on the validation episodes. They are always the true J, never a shaped reward."""

from typing import NamedTuple

import numpy as np

from itn_gym.agents import make_agent
from itn_gym.agents.learned.agent import Actor
from itn_gym.agents.learned.policy_file import Policy
from itn_gym.envs import seeds
from itn_gym.envs.single import ITNEnv
from itn_gym.eval.episode import run_episode
from itn_gym.network import Network
from itn_gym.scenario import Scenario
from itn_gym.sim.measures import MEASURES, objective
from itn_gym.sim.simulator import Simulator, as_action


class BaselineJob(NamedTuple):
    scenario: Scenario
    agent: str
    episodes: int


def score_policy(policy: Policy, network: Network, episodes: int) -> dict[str, float]:
    simulator, actor = Simulator(network, episodes), Actor(policy, network, episodes)
    simulator.seed(seeds.validation(episodes))
    simulator.reset()
    for step in range(network.model.steps):
        actions = actor.actions(simulator.state, simulator.exo_state, step)
        simulator.step(as_action(actions, (episodes, network.option_count)))
    return _scalars(simulator.state.totals.mean(axis=1))


def score_baseline(job: BaselineJob) -> dict[str, float]:
    env, agent = ITNEnv(job.scenario), make_agent(job.agent)
    totals = [run_episode(env, agent, seed).totals for seed in seeds.validation(job.episodes)]
    return _scalars(np.mean([[total[name] for name in MEASURES] for total in totals], axis=0))


def _scalars(means: np.ndarray) -> dict[str, float]:
    terms = {
        f"validation_terms/{name}": float(mean) for name, mean in zip(MEASURES, means, strict=True)
    }
    return {"validation/cost": float(objective(means)), **terms}
