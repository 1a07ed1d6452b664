"""Any stable-baselines3 model can be evaluated."""

import pickle

import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from itn_gym import ITNEnv, ITNError
from itn_gym.common.pickling import pack
from itn_gym.eval import SB3Agent, evaluate, run_episode


@pytest.fixture(scope="module")
def model():
    env = VecNormalize(DummyVecEnv([ITNEnv]), norm_reward=False)
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0, device="cpu")
    model.learn(64)
    env.training = False
    return model


def cost_by_sb3(model):
    env = model.get_env()
    seen, cost = env.reset(), 0.0
    for _ in range(8):
        seen, reward, _, _ = env.step(model.predict(seen, deterministic=True)[0])
        cost -= reward[0]
    return cost


def test_a_model_scores_what_it_does_in_sb3s_own_loop(model):
    sac = SAC("MlpPolicy", ITNEnv(), buffer_size=10, seed=0, device="cpu")
    result = evaluate("paper", [model, sac])
    assert result.costs("PPO") == pytest.approx([cost_by_sb3(model)], rel=1e-6)
    assert result.costs("SAC") == pytest.approx([cost_by_sb3(sac)], rel=1e-6)
    shipped = pickle.loads(pack(SB3Agent(model)))
    assert run_episode(ITNEnv(), shipped, 0).cost == pytest.approx(result.costs("PPO")[0])


def test_a_saved_model_is_the_same_agent_only_with_its_statistics(model, tmp_path):
    model.save(tmp_path / "model.zip")
    model.get_env().save(tmp_path / "statistics.pkl")
    loaded = PPO.load(tmp_path / "model.zip", device="cpu")
    statistics = VecNormalize.load(tmp_path / "statistics.pkl", DummyVecEnv([ITNEnv]))
    out = {"out": tmp_path / "out", "report": False}
    rows = evaluate("paper", model, **out).rows
    assert evaluate("paper", SB3Agent(loaded, statistics), **out).rows == rows
    assert evaluate("paper", SB3Agent(loaded, statistics)).costs("PPO") == [rows[0]["cost"]]
    with pytest.raises(ITNError, match="statistics are missing"):
        evaluate("paper", loaded)
    loaded.policy.action_net.bias.data[0] += 1e-3
    with pytest.raises(ITNError, match="other settings, weights or code"):
        evaluate("paper", SB3Agent(loaded, statistics), **out)


def test_a_model_that_does_not_fit_says_why(model):
    with pytest.warns(RuntimeWarning, match="takes observations of shape .* but venlo has"):
        assert len(evaluate("venlo", model).failures) == 1
