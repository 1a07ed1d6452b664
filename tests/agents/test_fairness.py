"""No agent but the oracle sees the future, and none is swayed by what ran before."""

import copy
import pickle

import numpy as np
import pytest
from episodes import started
from planning import played, two_ways

from itn_gym.agents import make_agent
from itn_gym.agents.specs import BUILT_IN

HONEST = ["random", "aon", "shortest-path", "rh", "rh:method=slp", "stochastic-rh:samples=4"]
SHARED_STEPS = 3


def with_a_departure_cancelled(hour):
    """Nobody announces it. The first departure is worth waiting for; the second is too late."""
    scenario = two_ways(
        slow={"timetable": [{"hour": SHARED_STEPS}, {"hour": 11}]},
        uncertainty={"demand": {"spread": 0.2}},
        disruptions=[{"kind": "cancelled_departure", "links": ["A->B"], "at_hour": hour}],
        demand={"teu_per_hour": {0: 10, 4: 0}},
    )
    return started(scenario, 10_000)


def act(agent, env):
    return agent.act(env.situation(with_future=getattr(agent, "sees_future", False)))


def actions_before_the_surprise(spec):
    taken, costs = [], []
    for env in map(with_a_departure_cancelled, (SHARED_STEPS, 11)):
        agent, steps = make_agent(spec), []
        for _ in range(env.scenario.steps):
            steps.append(np.concatenate([env.situation().observation, action := act(agent, env)]))
            env.step(action)
        taken.append(steps[:SHARED_STEPS])
        costs.append(env.situation().state.totals.sum())
    assert costs[0] != costs[1]
    return taken


def actions_under_other_draws(spec):
    """One step's observation and action, under different keys to all later draws."""
    env, agent = started("paper-uncertain", 10_000), make_agent(spec)
    env.step(act(agent, env))
    taken, later = [], set()
    for key in range(4):
        twin, its_agent = copy.deepcopy((env, agent))
        twin.simulator.keys[:] = key
        action = act(its_agent, twin)
        taken.append(np.concatenate([twin.situation().observation, action]))
        later.add(twin.step(action)[0].tobytes())
    assert len(later) == 4
    return taken


@pytest.mark.parametrize("episodes", [actions_before_the_surprise, actions_under_other_draws])
@pytest.mark.parametrize("spec", [*HONEST, "oracle"])
def test_only_the_oracle_acts_on_what_is_yet_to_come(spec, episodes):
    first, *others = episodes(spec)
    assert all(np.array_equal(first, other) for other in others) == (spec != "oracle")


@pytest.mark.parametrize("is_scripted", [True, False])
@pytest.mark.parametrize("spec", dict.fromkeys([*BUILT_IN, *HONEST]))
def test_a_slow_trip_is_hidden_until_it_has_left(spec, is_scripted):
    """Two episodes that differ only in whether the departure worth waiting for takes 20 h more."""

    def with_slow(**when):
        return two_ways(
            slow={"timetable": [{"hour": SHARED_STEPS - 1}, {"hour": 11}]},
            disruptions=[{"kind": "slow_trip", "hours": 20, **when}],
            demand={"teu_per_hour": {0: 10, 4: 0}},
        )

    def delay(env):
        return env.situation(with_future=True).forecast().extra_steps[SHARED_STEPS - 1, 0]

    if is_scripted:
        envs = [started(with_slow(at_hour=hour)) for hour in (SHARED_STEPS - 1, 11)]
    else:
        envs = [started(with_slow(probability=0.1), seed) for seed in range(10_000, 10_040)]
    by_delay = {delay(env): env for env in envs}
    assert set(by_delay) == {0, 20}
    taken = []
    for env in by_delay.values():
        agent = make_agent(spec)
        getattr(agent, "reset", id)(1)
        for _ in range(SHARED_STEPS):
            taken.append(np.concatenate([env.situation().observation, action := act(agent, env)]))
            env.step(action)
    assert np.array_equal(taken[:SHARED_STEPS], taken[SHARED_STEPS:]) == (spec != "oracle")


@pytest.mark.parametrize("spec", [*HONEST, "oracle"])
def test_an_episode_is_the_same_whatever_ran_before(spec):
    fresh = played("paper-uncertain", spec, 10_001)
    used = make_agent(spec)
    played("venlo", used)
    abandoned = started("paper-uncertain", 10_002)
    abandoned.step(act(used, abandoned))
    for agent in (pickle.loads(pickle.dumps(used)), used):
        np.testing.assert_array_equal(
            played("paper-uncertain", agent, 10_001).flow_teu, fresh.flow_teu
        )


@pytest.mark.parametrize("spec", ["rh:method=slp", "stochastic-rh:samples=4", "oracle"])
def test_an_agent_pickled_in_mid_episode_goes_on_alike(spec):
    env, agent = started("paper-uncertain", 10_003), make_agent(spec)
    for _ in range(3):
        env.step(act(agent, env))
    twin = pickle.loads(pickle.dumps(agent))
    for _ in range(5):
        np.testing.assert_array_equal(act(twin, env), action := act(agent, env))
        env.step(action)


@pytest.mark.parametrize("spec", ["random", "stochastic-rh:samples=2"])
def test_an_agents_randomness_comes_from_its_own_seed(spec):
    def flows(seed):
        env, agent = started("paper-uncertain", 10_000), make_agent(spec)
        agent.reset(seed)
        return np.array([env.step(act(agent, env))[4]["flows"] for _ in range(8)])

    assert np.array_equal(flows(1), flows(1))
    assert not np.array_equal(flows(1), flows(2))
