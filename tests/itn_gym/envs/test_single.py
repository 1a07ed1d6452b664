"""The single environment's contract with Gymnasium and with its users."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from episodes import assert_same, one_link, play, random_actions, send_all, started
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal
from random_networks import random_scenario

from itn_gym import ENVIRONMENT_IDS, ITNEnv, ITNError, load_scenario


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", ENVIRONMENT_IDS)
def test_gymnasiums_checker_has_no_warning(env_id, monkeypatch):
    # The checker tries every render mode; this spares it a screen and the pauses between frames.
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setitem(ITNEnv.metadata, "render_fps", 1000)
    check_env(gymnasium.make(env_id).unwrapped)


def test_the_scenario_may_be_a_name_a_dict_or_a_scenario():
    venlo = load_scenario("venlo")
    expected = play(started("venlo"))
    for scenario in ("venlo", venlo, venlo.to_dict()):
        env = gymnasium.make("ITN-v0", scenario=scenario).unwrapped
        env.reset()
        assert_same(play(env), expected)


def test_making_and_stepping_loads_no_heavy_library():
    code = (
        "import sys, gymnasium\n"
        "env = gymnasium.make('itn_gym:ITN-Rhine-v0')\n"
        "env.reset(); env.step(env.action_space.sample())\n"
        "print(*{'torch', 'matplotlib', 'rich', 'openpyxl', 'highspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.parametrize("case", [*ENVIRONMENT_IDS.values(), *range(12)])
def test_observations_are_inside_their_space_and_named(case):
    env = started(random_scenario(case, uncertain=True) if isinstance(case, int) else case)
    space, names = env.observation_space, env.observation_names()
    assert space.is_bounded()
    assert (space.low < space.high).all()
    assert (len(set(names)),) == space.shape
    assert (len(set(env.action_names())),) == (len(env.options),) == env.action_space.shape
    for actions in (random_actions(env, 0), -np.ones_like(random_actions(env, 0))):
        first, _ = env.reset(seed=10_000)
        seen = play(env, actions)["observation"]
        assert all(observation in space for observation in [first, *seen])
        assert_array_equal(env.situation().observation, seen[-1])


def test_each_entry_holds_what_its_name_says():
    link = {"hours": 3, "timetable": {"every_hours": 2, "capacity_teu": 4}}
    demand = {"teu_per_hour": {0: 10, 2: 5}, "due_after_hours": 2}
    env = started(one_link(link, demand, forecast_steps=3))
    seen = dict(zip(env.observation_names(), env.step(send_all(env))[0], strict=True))
    assert env.action_names() == ["hold[A->B, A]", "send[A->B, A->B]"]
    # Volumes are in units of the demand's peak, 10 TEU; a limit is in units of its own.
    assert seen == pytest.approx(
        {
            "time_left": 7 / 8,
            "at_hand[A->B, A]": 1.6,
            "under_way[A->B, A->B, +1]": 0,
            "under_way[A->B, A->B, +2]": 0.4,
            "demand[A->B, +0]": 1,
            "demand[A->B, +1]": 0.5,
            "demand[A->B, +2]": 0.5,
            "timetable[A->B, +0]": 0,
            "timetable[A->B, +1]": 1,
            "timetable[A->B, +2]": 0,
            "backlog[A->B]": 0,
            "due[A->B, +1]": 1,
            "due[A->B, +2]": 1,
        }
    )


def test_results_share_no_memory_with_later_ones():
    env = started("paper")
    observation, _, _, _, info = env.step(send_all(env))
    kept = copy.deepcopy([observation, info["flows"], info["travel_steps"]])
    play(env, [send_all(env)] * 3)
    for now, before in zip([observation, info["flows"], info["travel_steps"]], kept, strict=True):
        assert_array_equal(now, before)


@pytest.mark.parametrize(
    ("action", "sent"),
    [
        ([1, 1], 5),
        ([0.25, 0.75], 7.5),
        ([-1, 1e-30], 10),
        ([0, 0], 0),
        ([-1, -0.5], 0),
        ([1, 7], 5),
        ([1e300, np.inf], 5),
        (np.array([-np.inf, np.inf], np.float32), 10),
        (np.array([1, 9, 1, 9], np.float32)[::2], 5),
        (np.array([False, True]), 10),
    ],
)
def test_an_action_is_clipped_and_normalised(action, sent):
    assert started(one_link()).step(action)[4]["flows"][0, 0] == pytest.approx(sent)


def test_an_action_is_left_as_it_was_and_may_be_read_only():
    action = np.array([-3, 3], np.float32)
    action.flags.writeable = False
    assert started(one_link()).step(action)[4]["flows"][0, 0] == 10
    assert action.tolist() == [-3, 3]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(54), r"shape \(54,\).*\(55,\)"),
        (np.zeros((1, 55), np.float32), r"shape \(1, 55\)"),
        (0.5, "shape"),
        (None, "shape"),
        (["left"] * 55, "not numeric"),
        ([[1], [1, 2]], "not numeric"),
        ([1.0] * 54 + [np.nan], r"NaN in entry 54, send\[1W->6R, 6W->6R\]"),
        (np.full(55, np.nan, np.float32), "NaN in entry 0"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(action, message):
    env, twin = started("venlo-uncertain"), started("venlo-uncertain")
    actions = random_actions(env, 0)
    play(env, actions[:5])
    play(twin, actions[:5])
    with pytest.raises(ITNError, match=message):
        env.step(action)
    assert_same(play(env, actions[5:]), play(twin, actions[5:]))


def test_an_episode_terminates_at_step_n_and_then_asks_for_a_reset():
    env = gymnasium.make("ITN-v0")
    action = env.action_space.sample()
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(action)
    with pytest.raises(ResetNeeded, match="reset"):
        env.unwrapped.situation()
    env.reset()
    assert [env.step(action)[2:4] for _ in range(8)] == [(False, False)] * 7 + [(True, False)]
    with pytest.raises(ResetNeeded, match=r"over.*reset"):
        env.step(action)


def test_sampled_actions_fill_the_box_and_follow_their_seed():
    space = ITNEnv("rhine").action_space
    space.seed(1)
    action = space.sample()
    space.seed(1)
    assert_array_equal(space.sample(), action)
    assert action in space
    assert_allclose(np.quantile(action, [0, 0.5, 1]), [-1, 0, 1], atol=0.1)


def test_flows_beyond_what_is_at_hand_shrink_to_it():
    env = started(one_link())
    assert env.step(env.action_from_flows([[4]]))[4]["flows"] == pytest.approx(4)
    assert env.step(env.action_from_flows([[99]]))[4]["flows"] == pytest.approx(16)


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        (np.zeros(9), r"\(1, 9\)"),
        (np.full((1, 9), -1), "negative"),
        (np.full((1, 9), np.nan), "non-finite"),
        (np.eye(9)[4:5], "no option on link 1R->1W"),
    ],
)
def test_flows_that_cannot_be_meant_are_refused(flows, message):
    with pytest.raises(ITNError, match=message):
        started("paper").action_from_flows(flows)


def test_unseeded_environments_differ_and_a_seed_fixes_the_following_episodes():
    def costs(seed):
        env, totals = started("paper-uncertain", seed), []
        for _ in range(3):
            totals.append(play(env)["reward"].sum())
            env.reset()
        return totals

    assert costs(5) == costs(5)
    assert len({*costs(5), *costs(6), *costs(None), *costs(None)}) == 12


def restored(env):
    twin = ITNEnv(env.scenario)
    twin.set_state(pickle.loads(pickle.dumps(env.get_state())))
    return twin


def unpickled(env):
    return pickle.loads(pickle.dumps(env))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, unpickled, restored])
@pytest.mark.parametrize(
    "scenario", ["rhine", random_scenario(4, uncertain=True)], ids=["rhine", "random"]
)
def test_a_copy_keeps_its_disruptions_and_its_later_episodes(scenario, duplicate):
    env = started(scenario, seed=10_000)
    actions = random_actions(env, 0)
    play(env, actions[:3])
    twin = duplicate(env)
    assert_same(play(env, actions[3:]), play(twin, actions[3:]))
    assert_array_equal(env.reset()[0], twin.reset()[0])


def test_a_state_can_be_returned_to_again_and_again():
    env = started("venlo-uncertain", seed=10_000)
    actions = random_actions(env, 0)
    play(env, actions[:7])
    state = env.get_state()
    expected = play(env, actions[7:])
    for other_seed in (1, 2):
        env.reset(seed=other_seed)
        env.set_state(state)
        assert_same(play(env, actions[7:]), expected)


def test_a_state_from_another_network_is_refused():
    env = started("paper")
    with pytest.raises(ITNError, match="another scenario"):
        env.set_state(started("venlo").get_state())
    assert_same(play(env), play(started("paper")))


def test_a_state_or_conditions_of_another_scenario_are_refused():
    env, dearer = started(one_link()), started(one_link(value_of_time=2))
    with pytest.raises(ITNError, match="another scenario"):
        env.set_state(dearer.get_state())
    with pytest.raises(ITNError, match="not for venlo"):
        started("venlo").situation().rollout(env.situation().forecast())
