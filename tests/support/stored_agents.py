"""The agents whose digests itn-gym 0.1.0 wrote to ``stored/format-1/digests.json``."""

from pathlib import Path

import numpy as np

from itn_gym import ITNEnv, load_scenario
from itn_gym.agents import make_agent
from itn_gym.agents.optimisers import RecedingHorizon

FOLDER = Path(__file__).parents[1] / "stored" / "format-1"
SPECS = ["aon", "shortest-path", "rh:horizon=3", "stochastic-rh", "oracle", "random", "pretrained"]


class Holder:
    """Its code names no path, which would tie its digest to the checkout."""

    def __init__(self, scenario):
        self.agents = [make_agent(spec) for spec in SPECS]
        self.scenario, self.kind = scenario, ITNEnv

    def reset(self, seed):
        self.agents[3].reset(seed + 1)

    def act(self, situation):
        return np.minimum(self.agents[2].act(situation), 0.5)


class Child(RecedingHorizon):
    def __init__(self):
        self.before = 1
        super().__init__(horizon=2)
        self._after = 2


def model():
    from stable_baselines3 import PPO

    ppo = PPO("MlpPolicy", ITNEnv(FOLDER / "run" / "scenario.yaml"))
    for weights in ppo.policy.parameters():
        weights.data.fill_(0.25)
    return ppo


MAKERS = {
    **{spec: lambda spec=spec: spec for spec in SPECS},
    **{f"object {spec}": lambda spec=spec: make_agent(spec) for spec in SPECS},
    "training folder": lambda: FOLDER / "run",
    "flat policy": lambda: make_agent(str(FOLDER / "flat.npz")),
    "own holder": lambda: Holder(load_scenario(FOLDER / "run" / "scenario.yaml")),
    "own child": Child,
    "model": model,
}
