"""The batched environment is the single one, many times over."""

import pickle

import gymnasium
import numpy as np
import pytest
from episodes import play, random_actions, started
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from numpy.testing import assert_allclose, assert_array_equal
from random_networks import random_scenario

from itn_gym import ENVIRONMENT_IDS, ITNError, ITNVectorEnv


@pytest.mark.parametrize("case", [*ENVIRONMENT_IDS.values(), *range(10)])
def test_batch_equals_single(case):
    # 37 is more than the widest vector instruction takes, and leaves a remainder.
    scenario = random_scenario(case, uncertain=True) if isinstance(case, int) else case
    envs, env = ITNVectorEnv(37, scenario), started(scenario)
    actions = random_actions(envs, 0, 37)
    first, _ = envs.reset(seed=10_000)
    seen, rewards, _, _, infos = zip(*map(envs.step, actions), strict=True)
    assert not any(infos[:-1])
    for n in (0, 13, 36):
        assert_array_equal(first[n], env.reset(seed=10_000 + n)[0])
        alone = play(env, actions[:, n])
        assert_array_equal([step[n] for step in seen], alone["observation"])
        assert_array_equal([step[n] for step in rewards], alone["reward"])
        assert_array_equal(envs.situation(n).link_teu, env.situation().link_teu)
        for key in alone.keys() - {"flows", "travel_steps", "observation", "reward", "end"}:
            assert_allclose(infos[-1][key][n], alone[key].sum(), err_msg=key)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_autoreset_agrees_with_gymnasiums_own_vector_environment(mode):
    env_id = "ITN-PaperUncertain-v0"
    ours = gymnasium.make_vec(env_id, 3, autoreset_mode=mode)
    theirs = gymnasium.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode})
    assert isinstance(ours, ITNVectorEnv)
    assert ours.metadata["autoreset_mode"] == mode
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space
    assert_array_equal(ours.reset(seed=7)[0], theirs.reset(seed=7)[0])
    ours.action_space.seed(0)
    ends = 0
    for _ in range(27):
        actions = ours.action_space.sample()
        (*got, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        for one, other in zip(got, expected, strict=True):
            assert_array_equal(one, other, strict=True)
        assert got[0] in ours.observation_space
        if got[2].any():
            ends += 1
            if mode is AutoresetMode.SAME_STEP:
                assert_array_equal(np.stack(info["final_obs"]), np.stack(their_info["final_obs"]))
            if mode is AutoresetMode.DISABLED:
                with pytest.raises(ResetNeeded):
                    ours.step(actions)
                resets = (envs.reset(options={"reset_mask": got[2]})[0] for envs in (ours, theirs))
                assert_array_equal(*resets)
    assert ends == 3


def test_gymnasiums_episode_statistics_see_minus_j():
    envs = RecordEpisodeStatistics(gymnasium.make_vec("ITN-PaperUncertain-v0", 4))
    envs.reset(seed=0)
    for actions in random_actions(envs.unwrapped, 0, 4):
        info = envs.step(actions)[4]
    cost = sum(value for key, value in info.items() if key.endswith("_cost") and key[0] != "_")
    assert_allclose(info["episode"]["r"], -cost)


def test_each_environment_can_have_its_own_seed():
    first, _ = ITNVectorEnv(3, "paper-uncertain").reset(seed=[8, 2, 8])
    alone = [started("paper-uncertain", seed).situation().observation for seed in (8, 2, 8)]
    assert_array_equal(first, alone)


def test_unseeded_environments_differ():
    first, _ = ITNVectorEnv(8, "venlo-uncertain").reset()
    assert len(np.unique(first, axis=0)) == 8


def test_a_bad_action_changes_nothing_and_a_batch_pickles():
    envs = ITNVectorEnv(3, "venlo-uncertain")
    actions = random_actions(envs, 0, 3)
    envs.reset(seed=0)
    envs.step(actions[0])
    twin = pickle.loads(pickle.dumps(envs))
    faulty = actions[1].copy()
    faulty[2, 5] = np.nan
    with pytest.raises(ITNError, match="environment 2 has NaN in entry 5"):
        envs.step(faulty)
    with pytest.raises(ITNError, match=r"\(3, 55\)"):
        envs.step(actions[1, 0])
    for step in actions[1:]:
        assert_array_equal(envs.step(step)[0], twin.step(step)[0])


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: ITNVectorEnv(0), "whole number from 1"),
        (lambda: ITNVectorEnv(2).reset(seed=[1]), "one whole number, or 2"),
        (lambda: ITNVectorEnv(2).reset(options={"reset_mask": [True, False]}), "together"),
        (lambda: ITNVectorEnv(2, render_mode="human"), "rgb_array"),
    ],
)
def test_misuse_names_the_remedy(misuse, message):
    with pytest.raises(ITNError, match=message):
        misuse()
