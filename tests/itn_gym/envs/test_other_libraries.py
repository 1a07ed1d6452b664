"""What libraries such as Minari and TorchRL expect of an environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from itn_gym import generate_scenario, load_scenario
from itn_gym.cli import main


def test_the_info_of_a_reset_is_shaped_like_that_of_a_step():
    env = gym.make("ITN-v0")
    for _ in range(2):
        first, later = env.reset(seed=0)[1], env.step(np.ones(11))[4]
        assert list(first) == list(later)
        for key, value in first.items():
            own, other = np.asarray(value), np.asarray(later[key])
            assert (own.shape, own.dtype) == (other.shape, other.dtype)
            assert (own == (other if key == "travel_steps" else 0)).all()


def test_unknown_options_of_a_reset_are_named():
    for env in (gym.make("ITN-v0"), gym.make_vec("ITN-v0", 2)):
        with pytest.warns(UserWarning, match=r"ignores the options \['scenario'\]"):
            env.reset(options={"scenario": "rhine"})


@pytest.mark.parametrize("kind", ["path", "tables", "generated", "dict"])
def test_the_spec_of_any_scenario_makes_it_again_from_json(kind, tmp_path):
    path = tmp_path / "mine.xlsx"
    assert main(["new", str(path)]) == 0
    scenario = {
        "path": path,
        "tables": load_scenario(path),
        "generated": generate_scenario(3, 2, 12, 1),
        "dict": load_scenario("venlo-uncertain").to_dict() | {"steps": np.int64(5)},
    }[kind]
    env = gym.make("ITN-v0", scenario=scenario)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    envs = gym.make_vec("ITN-v0", 2, scenario=scenario, autoreset_mode=AutoresetMode.SAME_STEP)
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert (again.scenario, again.autoreset_mode) == (envs.scenario, AutoresetMode.SAME_STEP)
