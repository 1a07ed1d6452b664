"""Properties of the simulator on random networks with tight limits, under random actions."""

from collections import Counter
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from episodes import play, random_actions, started
from literal import Literal, given_in, limit
from numpy.testing import assert_allclose
from random_networks import random_scenario

from itn_gym.scenario import bundled_names

SEEDS = range(60)
DUST = 1e-9


def scenario_of(seed):
    return random_scenario(seed, uncertain=seed % 3 == 0, vessel=seed % 2, slow=seed % 4 > 1)


@pytest.mark.parametrize("case", [*SEEDS, *bundled_names()])
def test_kernel_agrees_with_the_literal_equations(case):
    is_random = isinstance(case, int)
    env = started(scenario_of(case) if is_random else case, seed=10_000)
    literal, scenario = Literal(env.scenario), env.scenario
    for action in random_actions(env, case if is_random else 0):
        given = None if env.network.is_deterministic else given_in(env.situation(with_future=True))
        expected = literal.step(env.options, action, given)
        _, reward, _, _, info = env.step(action)
        assert expected.keys() <= info.keys()
        for key, value in info.items():
            assert_allclose(value, expected.get(key, 0), rtol=1e-9, atol=1e-7, err_msg=key)
        cost = sum(value for key, value in expected.items() if key.endswith("_cost"))
        assert reward == pytest.approx(-cost)

        after = env.situation()
        at_nodes = [[literal.at_node[d, n.id] for n in scenario.nodes] for d in literal.demands]
        on_links = [[literal.on_link[d, n] for n in literal.links] for d in literal.demands]
        assert_allclose(after.stock_teu, at_nodes, atol=1e-7)
        assert_allclose(after.link_teu, on_links, atol=1e-7)


@cache
def episode(seed):
    """One episode as arrays: states for steps 0 to N, the rest for 0 to N - 1. Volumes in TEU."""
    env = started(scenario_of(seed), seed)
    situations, steps = [env.situation()], []
    actions = random_actions(env, seed)
    for action in actions:
        steps.append(play(env, [action]))
        situations.append(env.situation())
    info = {key: np.concatenate([step[key] for step in steps]) for key in steps[0]}
    now = [situation.forecast(1) for situation in situations[:-1]]
    scenario = env.scenario
    entered, loads = info["flows"] * scenario.step_hours, np.array([s.link_teu for s in situations])
    return SimpleNamespace(
        scenario=scenario,
        info=info,
        stocks=np.array([situation.stock_teu for situation in situations]),
        loads=loads,
        entered=entered,
        arrived=loads[:-1] + entered - loads[1:],
        released=np.concatenate([conditions.demand_teu for conditions in now]),
        entry_limits=np.concatenate([conditions.entry_teu for conditions in now]),
        load_limits=np.concatenate([conditions.load_teu for conditions in now]),
        tails=np.array([[k.tail == n.id for n in scenario.nodes] for k in scenario.links]),
        heads=np.array([[k.head == n.id for n in scenario.nodes] for k in scenario.links]),
    )


def uses_and_limits(run):
    nodes, links, hours = run.scenario.nodes, run.scenario.links, run.scenario.step_hours
    unloading = [limit(node.unload_teu_per_hour) * hours for node in nodes]
    # A slow trip is unloaded when it comes, on the reservation for its scheduled step.
    is_slow = any(one.kind == "slow_trip" for one in run.scenario.disruptions)
    on_time = run.heads * [[not (is_slow and link.timetable)] for link in links]
    return {
        "(9)": (run.arrived.sum(1) @ on_time, np.array(unloading)),
        "(11)": (run.entered.sum(1) @ run.tails, run.load_limits),
        "(12)": (run.loads.sum(1), np.array([limit(link.capacity_teu) for link in links])),
        "(13)": (run.entered.sum(1), run.entry_limits),
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_containers_are_conserved_and_never_negative(seed):
    run = episode(seed)
    inside = run.stocks.sum((1, 2)) + run.loads.sum((1, 2))
    assert_allclose(np.diff(inside), run.released.sum(1) - run.info["delivered_teu"], atol=DUST)
    assert min(run.stocks.min(), run.loads.min(), run.entered.min()) >= 0
    assert run.arrived.min() > -DUST


@pytest.mark.parametrize("seed", SEEDS)
def test_limits_hold(seed):
    for equation, (use, most) in uses_and_limits(episode(seed)).items():
        assert (use <= most + DUST).all(), equation


def test_the_random_networks_exercise_every_limit_and_cost():
    seen = Counter()
    for run in map(episode, SEEDS):
        for equation, (use, most) in uses_and_limits(run).items():
            seen[equation] += bool(((use > most - DUST) & (use > 1)).any())
        for term in (key for key in run.info if key.endswith("_cost")):
            seen[term] += bool(run.info[term].any())
        seen["travel times change"] += bool(np.ptp(run.info["travel_steps"], axis=0).any())
    assert min(seen.values()) >= 10, seen


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_feasible_plan_passes_unchanged(seed):
    run, env = episode(seed), started(scenario_of(seed), seed)
    for flows in run.info["flows"]:
        info = env.step(env.action_from_flows(flows))[4]
        assert_allclose(info["flows"], flows, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_rollout_on_the_true_future_costs_what_the_episode_costs(seed):
    env = started(scenario_of(seed), seed)
    actions = random_actions(env, seed)
    play(env, actions[:2])
    situation = env.situation(with_future=True)
    rollout = situation.rollout(situation.forecast(len(actions) - 2))
    costs = [rollout.step(action) for action in actions[2:]]
    assert_allclose(costs, -play(env, actions[2:])["reward"], rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_options_are_the_moves_that_can_reach_the_destination(seed):
    env = started(scenario_of(seed))
    links = env.scenario.links
    for d, demand in enumerate(env.scenario.demands):
        allowed = [k for k in links if k.head != demand.origin and k.tail != demand.destination]
        leading, reached = {demand.destination}, {demand.origin}
        for link in allowed * len(links):
            leading |= {link.tail} if link.head in leading else set()
            reached |= {link.head} if link.tail in reached else set()
        moves = [k for k in allowed if k.tail in reached and k.head in leading]
        expected = {(d, k.tail, n) for k in moves for n in (None, links.index(k))}
        assert {option for option in env.options if option[0] == d} == expected
