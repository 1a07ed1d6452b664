"""The optimisers against the simulator, on random networks with tight limits."""

import numpy as np
import pytest
from episodes import started
from planning import played
from random_networks import random_scenario

from itn_gym.agents import make_agent
from itn_gym.agents.planning.milp.branch_and_bound import solve_by_deadlines, solve_milp
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.time_expanded import static_network
from itn_gym.agents.planning.problem.window import Window
from itn_gym.agents.planning.slp.local_search import LocalSearch


def varied(seed):
    return random_scenario(
        seed,
        uncertain=seed % 2,
        further_costs=seed % 3,
        tight=seed % 5,
        vessel=seed % 4 == 1,
        slow=seed % 7 > 4,
    )


def window_after_random_steps(scenario, seed, futures=1):
    """A window that starts in mid-episode, with containers everywhere, and may pass the end."""
    env, rng = started(scenario, seed), np.random.default_rng(seed)
    for _ in range(3):
        env.step(rng.uniform(-1, 1, len(env.options)))
    situation = env.situation()
    conditions = situation.sample_futures(futures, rng, int(rng.integers(1, 7)))
    return Window(situation, static_network(env.network), conditions)


@pytest.mark.parametrize("seed", range(30))
def test_the_oracle_pays_what_it_planned_and_meets_its_bound(seed):
    oracle = make_agent("oracle")
    episode = played(varied(seed), oracle, seed)
    assert episode.cost == pytest.approx(oracle.planned_cost, rel=1e-6)
    assert oracle.lower_bound * (1 - 1e-6) <= episode.cost <= oracle.lower_bound * (1 + 1e-4)
    assert episode.fallback_steps == 0


@pytest.mark.parametrize("seed", range(12))
def test_no_agent_beats_the_bound(seed):
    bound = played(varied(seed), "oracle", seed).lower_bound
    for agent in ("random", "aon", "shortest-path", "rh", "stochastic-rh:samples=3,method=slp"):
        assert played(varied(seed), agent, seed).cost >= bound * (1 - 1e-6), agent


@pytest.mark.parametrize("seed", range(30))
def test_sequential_lp_brackets_the_optimum(seed):
    optimum = played(varied(seed), "oracle:method=milp", seed).lower_bound
    oracle = make_agent("oracle:method=slp")
    cost = played(varied(seed), oracle, seed).cost
    assert cost == pytest.approx(oracle.planned_cost, rel=1e-6)
    assert 0.5 * optimum < oracle.lower_bound <= optimum * (1 + 1e-6)
    assert optimum * (1 - 1e-6) <= cost <= 1.02 * optimum


@pytest.mark.parametrize("futures", [1, 3])
@pytest.mark.parametrize("seed", range(20))
def test_a_plan_from_any_state_comes_true_in_each_future(seed, futures):
    window = window_after_random_steps(
        random_scenario(seed, uncertain=True, vessel=seed % 2, slow=seed % 3 == 0), seed, futures
    )
    search = LocalSearch(window, np.inf, None)
    search.run(trials=5, tolerance=0)
    plans = [search.best.plan]
    if window.choice_count:
        plans.append(solve_milp(window, plans[0], 10**6, np.inf, with_bound=False).plan)
        assert plans[1].cost <= plans[0].cost * (1 + 1e-6)
    for plan in plans:
        assert plan.simulated_costs.sum() == pytest.approx(plan.cost, rel=1e-6)
        first_actions = plan.actions(0, window.steps)[:: window.horizon]
        at_hand = window.situation.state.at_hand_teu[window.model.arcs["tail_slot"], 0]
        sent = first_actions[:, window.model.arcs["option"]] * at_hand
        assert np.ptp(sent, axis=0).max() < 1e-4


@pytest.mark.parametrize("seed", range(15))
def test_generating_routes_finds_the_optimum_of_the_whole_lp(seed):
    scenario = random_scenario(seed, freeways=0)
    for link in scenario["links"]:
        link.pop("cost_per_departure", None)
    window = window_after_random_steps(scenario, seed)
    search = LocalSearch(window, np.inf, None)
    search.run(trials=0, tolerance=0)
    whole = solve_milp(window, None, 1, np.inf, with_bound=False).plan
    assert search.best.plan.cost == pytest.approx(whole.cost, rel=1e-6)
    assert search.best.bound == pytest.approx(whole.cost, rel=1e-6)


def long_episode(seed):
    """Past the steps that a search first looks at, and in which deliveries are summed."""
    scenario = random_scenario(seed, freeways=0, steps=150, nodes=4)
    for link in scenario["links"]:
        link.pop("cost_per_departure", None)
    for number, demand in enumerate(scenario["demands"]):
        demand |= {"orders": [], "initial_stock": [], "under_way": [], "teu_per_hour": 0}
        hours = scenario["step_hours"]
        demand["orders"] = [
            {"release_hour": step * hours, "due_hour": (step + 3) * hours, "teu": 150}
            for step in (2, 30, 61, 100)[: 1 + 3 * (number % 2)]
        ]
    scenario["typical"] = [row | {"cost_per_teu": 1000} for row in scenario["typical"]]
    return scenario


@pytest.mark.parametrize("seed", range(8))
def test_a_long_window_is_solved_exactly_in_short_searches(seed):
    env = started(long_episode(seed))
    situation = env.situation()
    window = Window(situation, static_network(env.network), [situation.forecast(150)])
    assert window.late_price.any()
    assert window.commodities.late_price.any()
    search = LocalSearch(window, np.inf, None)
    search.run(trials=0, tolerance=0)
    whole = solve_milp(window, None, 1, np.inf, with_bound=False).plan
    for cost in (search.best.plan.cost, search.best.bound, search.best.plan.simulated_costs.sum()):
        assert cost == pytest.approx(whole.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_deadlines_never_cut_off_the_optimum(seed):
    scenario = random_scenario(seed, freeways=0, steps=30, vessel=True)
    for demand in scenario["demands"]:
        order = {"release_hour": 0, "due_hour": 2 * scenario["step_hours"], "teu": 40}
        demand |= {"teu_per_hour": 0, "orders": [order], "initial_stock": [], "under_way": []}
        demand["lateness_cost"] = 60 / scenario["step_hours"]
    env = started(scenario)
    situation = env.situation()
    window = Window(situation, static_network(env.network), [situation.forecast(30)])
    optimum = solve_milp(window, None, 10**6, np.inf, with_bound=True).plan
    # A start that delivers nothing late and pays nothing gives the tightest deadlines.
    nothing = Plan(window, optimum.leg[:1], optimum.commodity[:1], np.zeros(1), np.inf)
    plan, bound, is_optimal = solve_by_deadlines(window, nothing, np.inf, 1e12, np.inf)
    assert is_optimal
    assert (plan.cost, bound) == pytest.approx((optimum.cost, optimum.cost), rel=1e-6)
