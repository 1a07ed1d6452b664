"""How long ``rh`` and the pretrained policy take to decide."""

import statistics

from itn_gym import ITNEnv
from itn_gym.agents import make_agent
from itn_gym.eval import run_episode

Case = tuple[str, str]
CASES = ("rh", "rhine"), ("pretrained", "rhine"), ("rh", "venlo-uncertain")
# Kept apart from the seeds of the published results.
SEEDS = range(10_000, 10_005)


def measure() -> tuple[dict[Case, float], dict[Case, float]]:
    """By agent and scenario: the mean CPU milliseconds of a decision, and the mean J."""
    players = [(ITNEnv(scenario), make_agent(agent)) for agent, scenario in CASES]
    turns = [[run_episode(*player, seed) for player in players] for seed in SEEDS]
    played = dict(zip(CASES, zip(*turns, strict=True), strict=True))
    ms = {case: statistics.fmean(e.decision_cpu_ms for e in played[case]) for case in CASES}
    return ms, {case: statistics.fmean(e.cost for e in played[case]) for case in CASES}
