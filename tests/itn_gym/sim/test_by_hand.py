"""Cases small enough to work out on paper."""

import math

import numpy as np
import pytest
from episodes import one_link, play, started
from numpy.testing import assert_allclose


def entering(run):
    return run["flows"][:, 0, 0].tolist()


def two_demands(**changes):
    scenario = one_link(**changes)
    scenario["demands"].append({**scenario["demands"][0], "teu_per_hour": 30, "priority": 3})
    return scenario


def test_rewards_sum_to_minus_j():
    # 10 TEU are on the link at step 1, and 20 at each of steps 2 to 8.
    scenario = one_link({"cost_per_teu_hour": 3, "cost_per_teu": 7}, value_of_time=5)
    run = play(started(scenario))
    j1, j2, j3, j4 = 130, 20 * 2, 130 * 3 + 80 * 7, 20 * 2 * 3
    terms = "time_cost", "end_time_cost", "transport_cost", "end_transport_cost"
    assert [run[term].sum() for term in terms] == [5 * j1, 5 * j2, j3, j4]
    assert run["reward"].sum() == -(5 * (j1 + j2) + j3 + j4)
    assert run["delivered_teu"].tolist() == [0, 0] + [10] * 6


def test_trucking_everything_on_the_papers_case():
    env = started("paper")
    by_truck = [1.0 if link in (0, 1) else -1.0 for _, _, link in env.options]
    run = play(env, [by_truck] * 8)
    assert (-run["reward"]).tolist() == [1170, 3730, 6430, 7830, 10530, 9270, 6700, 2600]
    assert run["travel_steps"][:, 1].tolist() == [1, 2, 3, 3, 3, 2, 2, 2]


@pytest.mark.parametrize(
    ("typical", "per_teu"),
    [([], 2 * (1 + 3) + 7), ([{"from": "A", "to": "B", "hours": 9, "cost_per_teu": 50}], 59)],
)
def test_what_is_held_to_the_end_pays_its_typical_or_cheapest_route(typical, per_teu):
    env = started(one_link({"cost_per_teu_hour": 3, "cost_per_teu": 7}, typical=typical))
    assert play(env, [[-1, 0]] * 8)["reward"][-1] == -80 * per_teu


@pytest.mark.parametrize(("hours", "steps"), [(0.1, 1), (1.49, 1), (1.5, 2), (2.5, 3)])
def test_halves_round_up(hours, steps):
    assert play(started(one_link({"hours": hours})))["travel_steps"][0, 0] == steps


@pytest.mark.parametrize(("extra_teu", "steps"), [(-0.01, 1), (0.01, 2)])
def test_own_trucks_slow_the_next_step_but_not_their_own(extra_teu, steps):
    # 100 km take 1.5 h at this density, to which each TEU adds 2 / 100.
    density = 33.5 * (1.867 * math.log(120 * 1.5 / 100)) ** (1 / 1.867)
    freeway = {"length_km": 100, "lanes": 1, "max_hours": 4, "other_density": density - 10}
    scenario = one_link({"freeway": freeway}, {"teu_per_hour": {0: 500 + extra_teu, 1: 0}})
    assert play(started(scenario))["travel_steps"][:2, 0].tolist() == [1, steps]


def test_a_standstill_takes_max_hours():
    freeway = {"length_km": 100, "lanes": 1, "max_hours": 4, "other_density": 1e6}
    assert (play(started(one_link({"freeway": freeway})))["travel_steps"] == 4).all()


def test_a_limit_is_shared_in_proportion_and_the_rest_stays():
    env = started(two_demands(link={"entry_teu_per_hour": 20}))
    assert env.step([0, 1, 0, 1])[4]["flows"].tolist() == [[5], [15]]
    assert env.situation().stock_teu.tolist() == [[5, 0], [15, 0]]


def test_capacity_counts_what_leaves_in_the_same_step_as_gone():
    assert entering(play(started(one_link({"capacity_teu": 15})))) == [10, 5] * 4


def test_containers_wait_for_the_timetable():
    timetable = {"first_hour": 1, "every_hours": 3, "capacity_teu": 25}
    run = play(started(one_link({"timetable": timetable})))
    assert entering(run) == [0, 20, 0, 0, 25, 0, 0, 25]


def test_priorities_weigh_j_but_not_the_euros():
    info = started(two_demands()).step([0, 1, 0, 1])[4]
    assert (info["time_cost"], info["euros"]) == (0.25 * 10 + 0.75 * 30, 40)


def test_overflow_is_priced_and_nothing_is_dropped():
    scenario = one_link(overflow_cost=6)
    scenario["nodes"][0]["storage_teu"] = 55
    env = started(scenario)
    run = play(env, [[1, 0]] * 8)
    assert run["overflow_cost"].tolist() == [0] * 5 + [6 * 5, 6 * 15, 6 * 25]
    assert env.situation().stock_teu.sum() == 80


def test_a_departure_costs_once_for_all_demands_and_only_when_used():
    env = started(two_demands(link={"cost_per_departure": 100}))
    run = play(env, [[0, 1, 0, 1], [1, 0, 1, 0], [1, 0, 1, 0.01]])
    assert run["departure_cost"].tolist() == [50, 0, 50]


@pytest.mark.parametrize("price", [0, 80])
def test_co2_is_reported_with_or_without_a_price(price):
    run = play(started(one_link({"co2_kg_per_teu": 25}, carbon_price=price)))
    assert run["co2_kg"].sum() == 80 * 25
    assert run["carbon_cost"].sum() == pytest.approx(2 * price)


@pytest.mark.parametrize("price", [0, 4])
@pytest.mark.parametrize(("held_steps", "late"), [(0, 0), (1, 0), (2, 30), (4, 90), (8, 150)])
def test_lateness_runs_from_the_due_hour_to_delivery(held_steps, late, price):
    order = {"teu_per_hour": 0, "orders": [{"release_hour": 0, "teu": 30, "due_hour": 3}]}
    env = started(one_link(demand=order, lateness_cost=price))
    run = play(env, [[1, 0]] * held_steps + [[0, 1]] * (8 - held_steps))
    assert run["late_teu_hours"].sum() == late
    assert run["lateness_cost"].sum() == price * late


def test_further_costs_are_off_by_default():
    run = play(started(one_link({"co2_kg_per_teu": 25}, {"due_after_hours": 0})))
    assert run["late_teu_hours"].any()
    assert_allclose(-run["reward"], run["time_cost"] + run["end_time_cost"])


@pytest.mark.parametrize("step_hours", [0.1, 0.25, 0.5, 1, 2])
def test_the_step_length_does_not_change_a_trips_cost(step_hours):
    link, demand = {"cost_per_teu_hour": 3}, {"teu_per_hour": {0: 10, 2.7: 0}}
    run = play(started(one_link(link, demand, step_hours=step_hours, steps=round(8 / step_hours))))
    assert run["delivered_teu"].sum() == pytest.approx(27)
    assert run["reward"].sum() == pytest.approx(-27 * 2 * (1 + 3))
    assert np.max(run["flows"]) == pytest.approx(10)
