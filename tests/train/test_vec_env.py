"""Which episodes the SB3 environment meets, and what SB3's own tools make of it."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.vec_env import VecNormalize, VecVideoRecorder

from itn_gym import TEST_SEEDS, TRAINING_SEEDS, VALIDATION_SEEDS, ITNEnv, ITNError
from itn_gym.envs import seeds
from itn_gym.eval import evaluate
from itn_gym.train import ITNVecEnv, VecPotentialShaping

SCENARIO = "paper-uncertain"


def starts(envs, episodes=1):
    """The first observation of each episode, which tells them apart."""
    seen = [envs.reset()]
    for _ in range(8 * (episodes - 1)):
        observations, _, dones, _ = envs.step(np.ones((envs.num_envs, 11)))
        seen += [observations] * int(dones[0])
    return [row.tobytes() for row in np.concatenate(seen)]


def test_training_meets_neither_held_out_episodes_nor_those_of_another_seed():
    def met(seed):
        return starts(PPO("MlpPolicy", ITNVecEnv(SCENARIO, 64), seed=seed).get_env(), 3)

    held_out = [starts(ITNVecEnv(SCENARIO, 100, split=s)) for s in ("test", "validation")]
    groups = [met(0), met(1), starts(ITNVecEnv(SCENARIO, 64)), *held_out]
    assert len(set().union(*groups)) == sum(map(len, groups))
    assert met(0) == groups[0]
    assert all(seed in TRAINING_SEEDS for seed in ITNVecEnv(SCENARIO, 4).seed(np.int64(2**62)))


def test_the_seeds_of_a_training_run_are_taken_as_they_are():
    first = seeds.training(3, 2)
    assert first == 2**63 + 3 * 2**40 + 2 * 2**20
    assert ITNVecEnv(SCENARIO, 2).seed(first) == [first, first + 1]
    batch = gym.make_vec("ITN-PaperUncertain-v0", 2).reset(seed=first)[0]
    assert (batch[1] == ITNEnv(SCENARIO).reset(seed=first + 1)[0]).all()


@pytest.mark.parametrize(("split", "own"), [("test", TEST_SEEDS), ("validation", VALIDATION_SEEDS)])
def test_held_out_episodes_come_in_order_and_again_after_a_reset(split, own):
    envs, env = ITNVecEnv(SCENARIO, 2, split=split), ITNEnv(SCENARIO)
    expected = [env.reset(seed=seed)[0].tobytes() for seed in own[:6]]
    assert starts(envs, 3) == starts(envs, 3) == expected


def test_bad_arguments_are_named():
    with pytest.raises(ITNError, match="validation"):
        ITNVecEnv(split="validaton")
    with pytest.raises(ITNError, match="seed is -1"):
        ITNVecEnv(split="validation").seed(-1)
    with pytest.warns(UserWarning, match="ignores the options"):
        ITNVecEnv().set_options({"scenario": "rhine"})


def test_the_eval_callback_reports_minus_j_on_the_validation_episodes():
    def made(split):
        return VecNormalize(VecPotentialShaping(ITNVecEnv(SCENARIO, 4, split=split)))

    callback = EvalCallback(made("validation"), n_eval_episodes=8, eval_freq=8, verbose=0)
    callback.eval_env.training = False
    model = PPO("MlpPolicy", made("training"), learning_rate=0.0, n_steps=8, batch_size=32, seed=0)
    model.learn(32, callback)
    costs = evaluate(SCENARIO, model, 8, VALIDATION_SEEDS[0]).costs("PPO")
    assert callback.last_mean_reward == pytest.approx(-costs.mean(), rel=1e-5)


def test_the_video_recorder_films_the_batch(tmp_path):
    core = ITNVecEnv(SCENARIO, 2, render_mode="rgb_array")
    envs = VecVideoRecorder(core, str(tmp_path), lambda step: step == 0, video_length=5)
    envs.reset()
    envs.step(np.ones((2, 11)))
    first, second = envs.recorded_frames
    assert (first != second).any()
    envs.close()
    assert next(tmp_path.glob("*.mp4")).stat().st_size > 5_000
