"""The SB3 environment and the learning aids."""

import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from episodes import one_link, play, random_actions, started
from random_networks import random_scenario
from stable_baselines3.common.env_checker import check_env

from itn_gym import ITNEnv, ITNError
from itn_gym.train import (
    OPTION_FEATURES,
    CostToGoFeatures,
    ITNVecEnv,
    PotentialShaping,
    VecCostToGoFeatures,
    VecPairedRewards,
    VecPotentialShaping,
)


def column(features, name):
    return features[..., OPTION_FEATURES.index(name)]


def two_links(cheap=None, **top):
    """From A to B in two hours, either for nothing or for 5 EUR per TEU."""
    scenario = one_link(cheap, **top)
    scenario["links"].append({"from": "A", "to": "B", "hours": 2, "cost_per_teu": 5})
    return scenario


def test_vec_env_meets_the_episodes_of_single_environments():
    envs = ITNVecEnv("venlo-uncertain", 3, split="test")
    envs.seed(7)
    envs.reset()
    actions = random_actions(envs, 0, 3)
    steps = [envs.step(action) for action in actions]
    for index in range(3):
        env = started("venlo-uncertain", 7 + index)
        alone = play(env, actions[:, index])
        np.testing.assert_array_equal([step[1][index] for step in steps], alone["reward"])
        seen, _, dones, infos = steps[-1]
        assert dones[index]
        np.testing.assert_array_equal(
            infos[index]["terminal_observation"], alone["observation"][-1]
        )
        assert infos[index]["episode"]["r"] == pytest.approx(alone["reward"].sum())
        np.testing.assert_array_equal(seen[index], env.reset(seed=10 + index)[0])


@pytest.mark.parametrize("seed", range(12))
def test_shaping_changes_the_return_by_a_constant(seed):
    scenario = random_scenario(seed, uncertain=True)
    shifts = []
    for attempt in range(3):
        plain, shaped = started(scenario, seed), PotentialShaping(ITNEnv(scenario))
        shaped.reset(seed=seed)
        actions = random_actions(plain, attempt)
        rewards = play(plain, actions)["reward"], play(shaped, actions)["reward"]
        shifts.append(rewards[1].sum() - rewards[0].sum())
        assert not np.allclose(*rewards)
    assert shifts == pytest.approx([shifts[0]] * 3, rel=1e-9)


def test_a_shaped_reward_is_minus_the_detour():
    env = PotentialShaping(ITNEnv(two_links()))
    env.reset(seed=0)
    state = env.unwrapped.get_state()
    env.step([1, 0, 0])
    env.unwrapped.set_state(state)
    assert env.step([0, 1, 0])[1] == pytest.approx(0)
    assert env.step([0, 0, 1])[1] == pytest.approx(-10 * 5)
    assert env.step([1, 0, 0])[1] == pytest.approx(-10 * 1)


def test_the_potential_is_the_optimum_where_nothing_is_scarce():
    plain, shaped = started("venlo"), PotentialShaping(ITNEnv("venlo"))
    shaped.reset(seed=0)
    actions = random_actions(plain, 0)
    shift = play(shaped, actions)["reward"].sum() - play(plain, actions)["reward"].sum()
    assert shift == pytest.approx(416_198.7, abs=0.5)


def test_a_full_link_is_priced_up_to_its_alternative():
    # Waiting costs 20 an hour, so what does not fit should pay the 5 of the other link.
    env = CostToGoFeatures(
        ITNEnv(two_links({"entry_teu_per_hour": 4}, value_of_time=20)), "options"
    )
    features, _ = env.reset(seed=0)
    assert column(features, "free_regret")[1] == 0 < column(features, "free_regret")[2]
    assert column(features, "toll")[1] > 0 == column(features, "toll")[2]
    assert column(features, "share") == pytest.approx([0, 0.4, 0.6], abs=0.1)


def test_closed_links_and_empty_nodes_do_not_matter():
    scenario = two_links({"timetable": {"first_hour": 1, "every_hours": 2}})
    scenario["demands"][0]["teu_per_hour"] = {0: 10, 1: 0}
    env = CostToGoFeatures(ITNEnv(scenario), "options")
    assert (column(env.reset(seed=0)[0], "volume") > 0).tolist() == [True, False, True]
    assert not env.step([0, 0, 1])[0].any()


@pytest.mark.parametrize("layout", ["flat", "options", "expected"])
@pytest.mark.parametrize("seed", range(10))
def test_vec_wrappers_equal_the_single_ones(seed, layout):
    scenario = random_scenario(seed, uncertain=True)
    envs = VecCostToGoFeatures(VecPotentialShaping(ITNVecEnv(scenario, 2)), layout)
    seeds = envs.seed(3)
    envs.reset()
    env = CostToGoFeatures(PotentialShaping(ITNEnv(scenario)), layout)
    env.reset(seed=seeds[1])
    for action in np.concatenate([random_actions(env.unwrapped, seed, 2)] * 2):
        seen, rewards, _, infos = envs.step(action)
        expected, reward, is_over, _, _ = env.step(action[1])
        if is_over:
            np.testing.assert_array_equal(infos[1]["terminal_observation"], expected)
            expected = env.reset()[0]
        np.testing.assert_array_equal(seen[1], expected)
        assert rewards[1] == reward
        assert expected in env.observation_space


def test_wrapped_environments_pickle_mid_episode():
    env = CostToGoFeatures(PotentialShaping(ITNEnv("venlo-uncertain")), "options")
    env.reset(seed=1)
    actions = random_actions(env.unwrapped, 0)
    play(env, actions[:5])
    twin = pickle.loads(pickle.dumps(env))
    first, second = play(env, actions[5:]), play(twin, actions[5:])
    for key in ("observation", "reward"):
        np.testing.assert_array_equal(first[key], second[key])


@pytest.mark.parametrize("split", ["training", "validation"])
@pytest.mark.parametrize("seeded", ["before", "inside", "outside"])
def test_paired_rewards_take_out_the_luck(seeded, split):
    core = ITNVecEnv("paper-uncertain", 4, split=split)
    if seeded == "before":
        core.seed(0)
    envs = VecPairedRewards(core, group=2)
    if seeded in ("inside", "outside"):
        (core if seeded == "inside" else envs).seed(0)
    seen = envs.reset()
    assert (seen[0] == seen[1]).all() and (seen[1] != seen[2]).any()
    action = np.ones((4, len(envs.options)), np.float32)
    action[3, envs.options.index((0, "1W", None))] = 0  # holding is the cheapest in this step
    rewards = envs.step(action)[1]
    assert rewards[0] == rewards[1] == 0
    assert rewards[2] == pytest.approx(-rewards[3]) and rewards[3] < 0


@pytest.mark.parametrize("num_threads", [1, 3])
def test_a_group_that_rejoins_goes_on_exactly_as_its_first_would(num_threads):
    def shaped(core):
        return VecPotentialShaping(VecCostToGoFeatures(core, "expected"))

    envs = shaped(ITNVecEnv("venlo-uncertain", 4, num_threads=num_threads))
    envs, apart = VecPairedRewards(envs, 2, rejoin=2), shaped(ITNVecEnv("venlo-uncertain", 4))
    apart.unwrapped.simulator.seed(envs.seed(0))
    envs.reset(), apart.reset()
    draw = np.random.default_rng(0)
    for step in range(1, 7):
        action = draw.uniform(-1, 1, (4, *envs.action_space.shape)).astype(np.float32)
        if step > 4:
            action[1::2] = action[::2]
        (seen, rewards), alone = envs.step(action)[:2], apart.step(action)[0]
        assert (seen[::2] == alone[::2]).all()
        assert (seen[::2] == seen[1::2]).all() == (step not in (1, 3))
        assert rewards.any() == (step <= 4)


def test_rejoining_needs_a_potential():
    with pytest.raises(ITNError, match="rejoin needs VecPotentialShaping"):
        VecPairedRewards(ITNVecEnv("paper", 8), rejoin=1)


def test_the_wrapped_environment_passes_the_checker():
    with warnings.catch_warnings(action="error"):
        check_env(CostToGoFeatures(PotentialShaping(gym.make("ITN-PaperUncertain-v0"))))


def test_wrappers_say_what_they_need():
    with pytest.raises(ITNError, match="no ITN environment"):
        PotentialShaping(gym.make("CartPole-v1"))
    with pytest.raises(ITNError, match="'flat', 'options' or 'expected'"):
        CostToGoFeatures(ITNEnv(), "rows")
    with pytest.raises(ITNError, match="divisor of 6"):
        VecPairedRewards(ITNVecEnv("paper", 6), group=4)


def test_wrappers_pretrained_and_help_need_no_torch():
    code = """
import contextlib, sys
from itn_gym import ITNEnv
from itn_gym.agents import make_agent
from itn_gym.cli import main
from itn_gym.train import CostToGoFeatures, PotentialShaping
env = CostToGoFeatures(PotentialShaping(ITNEnv("rhine")))
env.reset()
env.step(make_agent("pretrained").act(env.unwrapped.situation()))
for words in (["--help"], ["train", "--help"]):
    with contextlib.suppress(SystemExit):
        main(words)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize("layout", ["flat", "options", "expected"])
@pytest.mark.parametrize("case", ["venlo-uncertain", 1, 2])
def test_features_and_shaping_do_not_depend_on_the_threads(case, layout):
    scenario = random_scenario(case, uncertain=True) if isinstance(case, int) else case
    runs = []
    for num_threads in 1, 3:
        core = ITNVecEnv(scenario, 5, num_threads=num_threads)
        envs = VecCostToGoFeatures(VecPotentialShaping(core), layout)
        envs.seed(0)
        runs.append([envs.reset()])
        for action in [*random_actions(core, 0, 5)] * 2:
            runs[-1] += envs.step(action)[:3]
    assert all(np.array_equal(*pair) for pair in zip(*runs, strict=True))
