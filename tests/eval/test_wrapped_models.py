"""A model is scored behind the wrappers that it was trained with, or refused."""

import gc
import sys
import threading
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as gw
from sb3_contrib import RecurrentPPO
from stable_baselines3 import A2C, DDPG, PPO, SAC, TD3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecCheckNan,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
    unwrap_vec_normalize,
)

from itn_gym import ITNEnv, ITNError
from itn_gym.agents import make_agent
from itn_gym.cli import main
from itn_gym.eval import SB3Agent, evaluate, run_episode
from itn_gym.eval.experiment import name_agents
from itn_gym.train import (
    CostToGoFeatures,
    ITNVecEnv,
    OptionPolicy,
    PotentialShaping,
    VecCostToGoFeatures,
    VecPairedRewards,
    VecPotentialShaping,
)

SCENARIO, SEED = "paper-uncertain", 10_000


class Smoothed(gym.Wrapper):
    """Remembers its last action, and shows the last reward and flow."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (28,))

    def reset(self, **kwargs):
        self.last = np.zeros(11, np.float32)
        seen, info = self.env.reset(**kwargs)
        return np.append(seen, [0, 0]).astype(np.float32), info

    def step(self, action):
        self.last = (self.last + action) / 2
        seen, reward, *rest, info = self.env.step(self.last)
        more = reward / 1e3, info["flows"].sum() / 100
        return np.append(seen, more).astype(np.float32), reward, *rest, info


class Repeated(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class VecFlipped(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_async(self, actions):
        self.venv.step_async(-actions)

    def step_wait(self):
        return self.venv.step_wait()


def single(*wrappers):
    env = Monitor(gym.make("ITN-PaperUncertain-v0"))
    for wrap in wrappers:
        env = wrap(env)
    return DummyVecEnv([lambda: env])


def batch(count=4):
    return ITNVecEnv(SCENARIO, count, split="test")


def by_closure(env):
    def seen(observation):
        return observation * outer.unwrapped.situation().step

    outer = gw.TransformObservation(env, seen, env.observation_space)
    return outer


def as_dict(env):
    space = gym.spaces.Dict(all=env.observation_space)
    return gw.TransformObservation(env, lambda seen: {"all": seen}, space)


rescaled = partial(gw.RescaleAction, min_action=np.float32(-3), max_action=np.float32(1))
timed = partial(gw.TimeLimit, max_episode_steps=8)
stacked = partial(gw.FrameStackObservation, stack_size=3)
STACKS = {
    "plain": batch,
    "normalised": lambda: VecNormalize(VecCheckNan(batch())),
    "shaped and paired": lambda: VecPairedRewards(VecPotentialShaping(batch()), 2),
    "features": lambda: VecNormalize(VecCostToGoFeatures(VecPotentialShaping(batch()))),
    "options": lambda: VecCostToGoFeatures(batch(), "options"),
    "stack outside": lambda: VecFrameStack(VecNormalize(batch()), 3),
    "stack inside": lambda: VecNormalize(VecFrameStack(batch(), 2, "first")),
    "own vec": lambda: VecFlipped(VecNormalize(batch(1))),
    "recurrent": lambda: VecFrameStack(VecNormalize(batch()), 2),
    "recurrent, plain": batch,
    "single features": lambda: single(PotentialShaping, CostToGoFeatures),
    "rescaled": lambda: single(rescaled),
    "gymnasium": lambda: single(gw.NormalizeObservation, stacked, gw.FlattenObservation),
    "both kinds": lambda: VecFrameStack(
        VecNormalize(single(timed, gw.TimeAwareObservation, rescaled)), 2
    ),
    "own": lambda: single(PotentialShaping, Smoothed),
    "repeated": lambda: single(Repeated),
    "closure": lambda: single(by_closure),
    "dict": lambda: VecFrameStack(VecNormalize(single(as_dict)), 2),
}


def trained(name, envs=None):
    algorithm, policy, settings = PPO, "MlpPolicy", {"net_arch": [8]}
    if name.startswith("recurrent"):
        algorithm, policy = RecurrentPPO, "MlpLstmPolicy"
        settings["lstm_hidden_size"] = 8
    elif name == "options":
        policy, settings = OptionPolicy, {"width": 8}
    elif name == "dict":
        policy = "MultiInputPolicy"
    sizes = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "learning_rate": 0.02}
    model = algorithm(policy, envs or STACKS[name](), policy_kwargs=settings, seed=0, **sizes)
    return model.learn(32)


def frozen(envs):
    if normalize := unwrap_vec_normalize(envs):
        normalize.training = False
    for env in getattr(envs.unwrapped, "envs", []):
        env.set_wrapper_attr("update_running_mean", False)
    return envs


def plain_loop(model, envs):
    """J of the first environment's episode."""
    envs.seed(SEED)
    seen, state, is_first = envs.reset(), None, np.ones(envs.num_envs, bool)
    while True:
        action, state = model.predict(seen, state, is_first, deterministic=True)
        seen, _, is_first, infos = envs.step(action)
        if is_first[0]:
            return -infos[0]["episode"]["r"]


@pytest.mark.parametrize("name", STACKS)
def test_evaluate_evaluate_policy_and_a_plain_loop_agree(name):
    model = trained(name)
    result = evaluate(SCENARIO, {"mine": model}, 2, SEED - 1)
    envs = frozen(model.get_env())
    envs.seed(SEED)
    returns, _ = evaluate_policy(
        model, envs, envs.num_envs, return_episode_rewards=True, warn=False
    )
    cost = result.costs("mine")[1]
    assert (cost, cost) == pytest.approx((-returns[0], plain_loop(model, envs)), rel=1e-4)
    assert result.summary("mine").trained_by == f"reinforcement learning ({type(model).__name__})"


def test_wrapped_models_resume_and_travel_to_workers(tmp_path):
    names = ["features", "gymnasium", "own", "own vec", "closure", "recurrent"]
    models = {name: trained(name) for name in names}
    alone = evaluate(SCENARIO, models, 2, SEED)
    evaluate(SCENARIO, models, 1, SEED, tmp_path, report=False)
    again = {name: trained(name) for name in names}
    spread = evaluate(SCENARIO, again, 2, SEED, tmp_path, jobs=2, report=False)
    assert [row["cost"] for row in spread.rows] == [row["cost"] for row in alone.rows]
    again["gymnasium"].get_env().envs[0].get_wrapper_attr("obs_rms").mean += 1
    with pytest.raises(ITNError, match="agent gymnasium had other settings"):
        evaluate(SCENARIO, again, 2, SEED, tmp_path, report=False)


def test_wrappers_of_rewards_are_no_part_of_an_agent():
    model = trained("shaped and paired")
    shaped, bare = name_agents([model, SB3Agent(model, env=ITNEnv(SCENARIO))])
    assert shaped.digest == bare.digest


def wrapped_as_in_training():
    return rescaled(stacked(ITNEnv(SCENARIO)))


def test_a_saved_model_scores_the_same_with_what_it_was_trained_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(
        sys.modules, "mine", SimpleNamespace(wrapped_as_in_training=wrapped_as_in_training)
    )
    model = trained("", VecNormalize(single(stacked, rescaled)))
    model.save("model.zip")
    model.get_env().save("stats.pkl")
    cost = evaluate(SCENARIO, model, 1, SEED).costs("PPO")
    spec = "model.zip:normalize=stats.pkl,env=mine:wrapped_as_in_training"
    by_hand = SB3Agent(PPO.load("model.zip"), "stats.pkl", env=wrapped_as_in_training())
    result = evaluate(SCENARIO, {"spec": spec, "object": by_hand}, 1, SEED)
    assert result.costs("spec") == result.costs("object") == cost
    with pytest.raises(ITNError, match="statistics are missing"):
        make_agent("model.zip:env=mine:wrapped_as_in_training")
    with pytest.raises(ITNError, match="statistics are missing"):
        SB3Agent(model, env=VecNormalize(single(stacked, rescaled)))


@pytest.mark.parametrize("name", ["options", "features", "recurrent, plain"])
def test_a_file_needs_no_word_of_our_features_or_its_algorithm(name, tmp_path):
    model, spec = trained(name), str(tmp_path / "model.zip")
    model.save(spec)
    if name == "features":
        model.get_env().save(tmp_path / "stats.pkl")
        spec += f":normalize={tmp_path / 'stats.pkl'}"
    result = evaluate(SCENARIO, {"file": spec, "model": model}, 1, SEED)
    assert result.costs("file") == result.costs("model")


@pytest.mark.parametrize("algorithm", [A2C, SAC, TD3, DDPG])
def test_the_algorithm_of_a_file_is_found(algorithm, tmp_path):
    small = {} if algorithm is A2C else {"buffer_size": 10}
    algorithm("MlpPolicy", ITNEnv(), policy_kwargs={"net_arch": [4]}, **small).save(tmp_path / "m")
    assert make_agent(str(tmp_path / "m.zip")).name == algorithm.__name__


def test_the_command_refuses_a_file_that_does_not_fit(tmp_path, capsys):
    def status(spec):
        out = tmp_path / f"out-{len(list(tmp_path.iterdir()))}"
        return main(["eval", "--agents", str(tmp_path / spec), "--no-report", "--out", str(out)])

    trained("plain").save(tmp_path / "plain.zip")
    trained("rescaled").save(tmp_path / "rescaled.zip")
    (tmp_path / "other.zip").write_text("no model")
    assert status("plain.zip") == 0
    assert status("rescaled.zip") == 1
    assert "gives actions in a float32 box with bounds from -3 to 1" in capsys.readouterr().out
    for spec in ("other.zip", "none.zip", "plain.zip:normalize=lost", "plain.zip:env=lost"):
        assert status(spec) == 2


def test_wrappers_that_cannot_be_copied_are_refused():
    class Own(ITNEnv):
        def step(self, action):
            return super().step(-action)

    for envs, said in [
        (VecFlipped(batch()), "wraps 4 environments"),
        (Own(), "cannot be repeated"),
    ]:
        with pytest.raises(ITNError, match=said):
            evaluate(SCENARIO, PPO("MlpPolicy", envs))
    envs = make_vec_env(
        ITNEnv,
        wrapper_class=Repeated,
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "fork"},
    )
    model = PPO("MlpPolicy", envs)
    with pytest.raises(ITNError, match="Repeated is in a subprocess"):
        SB3Agent(model)
    envs.close()
    with pytest.warns(UserWarning, match="subprocesses are closed"):
        SB3Agent(model)


@pytest.mark.parametrize(
    "peek", [lambda core: core.situation(with_future=True), lambda core: core.get_state()]
)
def test_a_wrapper_is_not_given_the_future(peek):
    class Peeking(gym.ObservationWrapper):
        def observation(self, observation):
            peek(self.unwrapped)
            return observation

    agent = SB3Agent(PPO("MlpPolicy", Peeking(ITNEnv(SCENARIO))))
    with pytest.raises(ITNError, match="future"):
        run_episode(ITNEnv(SCENARIO), agent, SEED)


def test_an_episode_that_is_given_up_leaves_no_thread():
    agent, env = SB3Agent(trained("rescaled")), ITNEnv(SCENARIO)
    before = set(threading.enumerate())
    env.reset(seed=SEED)
    agent.act(env.situation())
    [thread] = set(threading.enumerate()) - before
    del agent
    gc.collect()
    thread.join(60)
    assert not thread.is_alive()
