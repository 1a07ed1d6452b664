"""Delays under way: how long they are, who shares them, and from when they are known."""

import gymnasium
import numpy as np
import pytest
from episodes import assert_same, one_link, play, random_actions, send_all, started
from numpy.testing import assert_allclose, assert_array_equal

from itn_gym import generate_scenario

HOURLY = {"timetable": {"every_hours": 1}}
RANDOM = {"kind": "slow_trip", "probability": 0.4, "mean_hours": 3, "max_hours": 6.2}
ONE_BATCH = {"teu_per_hour": {0: 10, 1: 0}}


def slow(disruption=RANDOM, link=HOURLY, demand=None, **top):
    return one_link(link, demand, disruptions=[disruption], **top)


def chances(step_hours):
    """Of 0, 1, 2 and more extra steps under ``RANDOM``."""
    beyond = 0.4 * np.exp(-np.arange(0, 6.2, step_hours) / 3)
    return -np.diff([1, *beyond, 0])


def truth(env):
    return env.situation(with_future=True).forecast(env.scenario.steps).extra_steps[:, 0]


@pytest.mark.parametrize("step_hours", [0.5, 1, 2])
@pytest.mark.parametrize("source", ["episodes", "samples"])
def test_the_extra_time_is_exponential_cut_and_rounded_up(source, step_hours):
    env = started(slow(link={"timetable": {"every_hours": 2}}, step_hours=step_hours, steps=20))
    if source == "samples":
        futures = env.situation().sample_futures(1500, np.random.default_rng(0), 20)
        drawn = np.array([future.extra_steps[:, 0] for future in futures])
    else:
        drawn = np.array([(env.reset(seed=seed), truth(env))[1] for seed in range(1500)])
    drawn = drawn[:, ::4]
    assert_allclose(np.bincount(drawn.ravel()) / drawn.size, chances(step_hours), atol=0.015)
    assert abs(np.corrcoef(drawn.T) - np.eye(5)).max() < 0.09


@pytest.mark.parametrize("step_hours", [0.25, 0.5, 1, 2])
def test_a_forecast_holds_the_rounded_mean(step_hours):
    env, odds = started(slow(step_hours=step_hours)), chances(step_hours)
    mean = round(odds @ np.arange(len(odds)))
    entry = env.observation_names().index("delay[A->B, +0]")
    for _ in range(8):
        assert_array_equal(env.situation().forecast().extra_steps, mean)
        assert env.situation().observation[entry] == pytest.approx(mean / (len(odds) - 1))
        env.step(send_all(env))


@pytest.mark.parametrize("seed", range(5))
def test_trips_take_what_the_oracle_foresees_whether_they_are_used_or_not(seed):
    used, unused = started(slow(steps=16), seed), started(slow(steps=16), seed)
    extra, run = truth(used), play(used)
    assert extra.any()
    assert_array_equal(run["travel_steps"][:, 0], 2 + extra)
    assert_array_equal(play(unused, [-send_all(unused)] * 16)["travel_steps"], run["travel_steps"])
    arrivals = np.bincount(np.arange(16) + 2 + extra, minlength=16)[:16]
    assert_allclose(run["delivered_teu"], 10 * arrivals)


def test_a_scripted_delay_is_shared_by_all_on_board_and_known_in_the_next_step():
    scenario = slow({"kind": "slow_trip", "at_hour": 0, "hours": 2.5}, demand=ONE_BATCH)
    scenario["demands"] *= 2
    env = started(scenario)
    before = env.situation()
    assert not before.disrupted()[0].any()
    for conditions in (before.forecast(), *before.sample_futures(3, np.random.default_rng(0))):
        assert not conditions.extra_steps.any()
    assert truth(env).tolist() == [3] + [0] * 7
    seen = dict(zip(env.observation_names(), env.step(send_all(env))[0], strict=True))
    assert [name for name, value in seen.items() if value and name.startswith("under_way")] == [
        "under_way[A->B, A->B, +4]",
        "under_way[A->B#2, A->B, +4]",
    ]
    assert play(env, [send_all(env)] * 7)["delivered_teu"].tolist() == [0, 0, 0, 0, 20, 0, 0]


def test_a_delay_with_notice_enters_the_forecast_when_it_is_announced():
    env, known = (
        started(slow({"kind": "slow_trip", "at_hour": 3, "hours": 2, "notice_hours": 1})),
        [],
    )
    for step in range(4):
        known.append(env.situation().forecast().extra_steps[3 - step, 0])
        env.step(send_all(env))
    assert known == [0, 0, 2, 2]


@pytest.mark.parametrize(
    ("other", "steps"),
    [
        ([], [3, 4, 5]),
        ([{"kind": "cancelled_departure", "at_hour": 2}], [2]),
        ([{"kind": "late_departure", "at_hour": 2, "hours": 1}], [2, 3, 4, 5, 6]),
    ],
)
def test_a_link_is_disrupted_only_while_a_real_departure_is_late(other, steps):
    always = {"kind": "slow_trip", "probability": 1, "hours": 2}
    env, hit = started(one_link({"timetable": [{"hour": 2}]}, disruptions=[always, *other])), []
    for _ in range(8):
        hit.append(env.situation().disrupted()[0][0])
        env.step(send_all(env))
    assert np.flatnonzero(hit).tolist() == steps


def test_a_batch_and_a_restored_state_meet_the_same_delays():
    scenario = generate_scenario(4, 3, 24, uncertain=False, delays=True, lateness_cost=50)
    envs = gymnasium.make_vec("ITN-v0", 3, scenario=scenario)
    envs.reset(seed=5)
    actions = random_actions(envs, 0)
    steps = [envs.step(np.tile(action, (3, 1)))[:2] for action in actions]
    seen, rewards = map(np.array, zip(*steps, strict=True))
    assert len(set(rewards.sum(axis=0))) == 3
    for index in range(3):
        env = started(scenario, 5 + index)
        play(env, actions[:8])
        state, rest = env.get_state(), play(env, actions[8:])
        assert_allclose(rest["observation"], seen[8:, index], atol=1e-6)
        assert_allclose(rest["reward"], rewards[8:, index])
        env.reset(seed=99)
        env.set_state(state)
        assert_same(play(env, actions[8:]), rest)
