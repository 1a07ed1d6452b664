"""The registered environments work with stable-baselines3 as it comes."""

import gymnasium
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from itn_gym import ENVIRONMENT_IDS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", ENVIRONMENT_IDS)
def test_the_checker_has_no_warning(env_id):
    check_env(gymnasium.make(env_id))


def test_ppo_trains_in_subprocesses():
    envs = make_vec_env("itn_gym:ITN-v0", n_envs=2, seed=0, vec_env_cls=SubprocVecEnv)
    try:
        model = PPO("MlpPolicy", envs, n_steps=32, batch_size=64, seed=0, device="cpu")
        before = model.policy.parameters_to_vector()
        model.learn(128)
    finally:
        envs.close()
    assert [episode["l"] for episode in model.ep_info_buffer] == [8] * 16
    assert (model.policy.parameters_to_vector() != before).any()
