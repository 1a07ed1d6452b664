"""What each agent does on a network of two links, where the costs can be worked out by hand."""

import time

import numpy as np
import pytest
from episodes import started
from planning import played, two_ways

from itn_gym import ITNError
from itn_gym.agents import make_agent
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.window import Window

OPTIMISERS = ["rh:method=milp", "rh:method=slp", "stochastic-rh", "oracle"]
SINGLE_DEPARTURE = {"timetable": [{"hour": 2, "capacity_teu": 4}]}
OVERFULL = two_ways(
    slow={"capacity_teu": 5},
    fast={"entry_teu_per_hour": 0},
    demand={"under_way": [{"link": "A->B", "teu": 30, "arrival_hour": 2}]},
    nodes=[
        {"id": "A", "terminal": "A", "mode": "barge", "storage_teu": 2},
        {"id": "B", "terminal": "B", "mode": "barge", "unload_teu_per_hour": 6},
    ],
)


@pytest.mark.parametrize("agent", OPTIMISERS)
@pytest.mark.parametrize(
    ("scenario", "cost"),
    [
        (two_ways(), 10 * 3),
        (two_ways(slow=SINGLE_DEPARTURE), 4 * (2 + 3) + 6 * 11),
        (two_ways(slow={"co2_kg_per_teu": 100}, carbon_price=90), 10 * 11),
        (two_ways(slow={"cost_per_departure": 90}), 10 * 11),
        # Two batches an hour apart share one departure.
        (
            two_ways({"cost_per_departure": 20}, demand={"teu_per_hour": {0: 10, 2: 0}}),
            60 + 10 + 20,
        ),
        (two_ways(demand={"due_after_hours": 1}, lateness_cost=3), 10 * (3 + 2 * 3)),
        (two_ways(demand={"due_after_hours": 1}, lateness_cost=5), 10 * 11),
    ],
    ids=["plain", "capacity", "carbon", "fixed cost", "batching", "late", "on time"],
)
def test_optimisers_weigh_every_cost(agent, scenario, cost):
    assert played(scenario, agent).cost == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize("agent", OPTIMISERS)
def test_a_network_that_starts_over_its_limits_is_planned_like_any_other(agent):
    episode = played(OVERFULL, agent)
    # The link frees at hour 2 and takes 5 TEU; the other 5 follow when those arrive at hour 5.
    waiting, overflow = 2 * 10 + 3 * 5, 2 * 8 + 3 * 3
    assert episode.cost == pytest.approx(30 * 2 + waiting + 10 * 3 + 100 * overflow, abs=0.01)
    assert episode.fallback_steps == 0


@pytest.mark.parametrize("agent", ["aon", "shortest-path"])
def test_routers_wait_for_a_departure_but_not_for_one_that_has_left(agent):
    # All 10 wait for the departure; the 6 that it refuses leave by the other link an hour later.
    cost = played(two_ways(slow=SINGLE_DEPARTURE), agent).cost
    assert cost == pytest.approx(4 * (2 + 3) + 6 * (3 + 11))


def test_only_shortest_path_looks_ahead():
    dear_soon = two_ways(slow={"cost_per_teu_hour": {0: 0, 1: 20, 3: 0}})
    assert played(dear_soon, "aon").cost == pytest.approx(10 * (3 + 2 * 20))
    assert played(dear_soon, "shortest-path").cost == pytest.approx(10 * (2 + 3))
    urgent = two_ways(demand={"due_after_hours": 1}, lateness_cost=5)
    assert played(urgent, "aon").cost == pytest.approx(10 * (3 + 2 * 5))
    assert played(urgent, "shortest-path").cost == pytest.approx(10 * 11)


@pytest.mark.parametrize("agent", ["aon", "shortest-path", "rh", "oracle"])
def test_an_empty_network_costs_nothing(agent):
    episode = played(two_ways(demand={"teu_per_hour": 0}), agent)
    assert (episode.cost, episode.fallback_steps) == (0, 0)


@pytest.mark.parametrize("name", ["rh", "stochastic-rh", "oracle"])
def test_without_time_to_solve_it_takes_the_shortest_path_and_says_so(name):
    episode = played("paper-uncertain", f"{name}:time_limit=1e-9", 10_000)
    assert episode.fallback_steps == 8
    assert episode.cost <= played("paper-uncertain", "random", 10_000).cost
    if name != "oracle":
        assert episode.cost == played("paper-uncertain", "shortest-path", 10_000).cost


def test_a_search_that_runs_out_of_time_keeps_its_best_plan(monkeypatch):
    from itn_gym.agents.planning import highs
    from itn_gym.agents.planning.slp import local_search

    def stop(*_):
        raise highs.SolverStopped

    monkeypatch.setattr(local_search.LocalSearch, "_try", stop)
    oracle = make_agent("oracle:method=slp")
    episode = played("paper", oracle)
    assert episode.cost == pytest.approx(oracle.planned_cost)
    assert episode.fallback_steps == 1
    assert not oracle.is_optimal


def test_the_oracle_plans_again_when_it_is_overruled():
    env, oracle = started(two_ways()), make_agent("oracle")
    oracle.act(env.situation(with_future=True))
    cost = -env.step(np.zeros(len(env.options)))[1]
    for _ in range(11):
        cost -= env.step(oracle.act(env.situation(with_future=True)))[1]
    assert cost == oracle.planned_cost == pytest.approx(10 * (1 + 3))
    assert oracle.lower_bound == pytest.approx(10 * 3)
    with pytest.raises(ITNError, match="the episode is over"):
        oracle.act(env.situation(with_future=True))


def test_the_oracle_refuses_to_prove_a_bound_from_a_forecast():
    with pytest.raises(ITNError, match="with_future=True"):
        make_agent("oracle").act(started("paper-uncertain").situation())


def test_the_oracle_is_judged_by_what_its_plan_costs_when_played(monkeypatch):
    hold = lambda plan, first, end: np.zeros((end - first, plan.window.option_count), "f4")  # noqa: E731
    monkeypatch.setattr(Plan, "actions", hold)
    oracle = make_agent("oracle")
    oracle.act(started(two_ways()).situation(with_future=True))
    assert oracle.planned_cost == pytest.approx(oracle.lower_bound)
    assert not oracle.is_optimal


@pytest.mark.parametrize(
    "spec", ["stochastic-rh:samples=1000000", "stochastic-rh:samples=9000", "rh:effort=1e300"]
)
def test_absurd_options_are_refused(spec):
    with pytest.raises(ITNError, match=r"samples|effort"):
        make_agent(spec).act(started("rhine").situation())


def test_the_time_limit_covers_setting_the_problem_up(monkeypatch):
    now, build = [0.0], Window.__init__

    def slowly(*arguments):
        now[0] += 100
        build(*arguments)

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Window, "__init__", slowly)
    assert played(two_ways(), "rh").fallback_steps == 12
