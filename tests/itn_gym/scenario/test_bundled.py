"""The bundled scenarios are what their descriptions say."""

from typing import get_args

import numpy as np
import pytest

from itn_gym import ENVIRONMENT_IDS, load_scenario
from itn_gym.scenario import bundled_names
from itn_gym.scenario.schema.disruptions import AnyDisruption, SlowTrip

ADDED = {"name", "description", "uncertainty", "disruptions"}


def differing_keys(first, second):
    first, second = load_scenario(first).to_dict(), load_scenario(second).to_dict()
    return {key for key in first | second if first.get(key) != second.get(key)}


def test_each_has_an_id_its_name_and_a_description():
    assert sorted(ENVIRONMENT_IDS.values()) == bundled_names()
    for name in bundled_names():
        scenario = load_scenario(name)
        assert scenario.name == name
        assert scenario.description


def test_paper_uncertain_is_the_papers_network():
    assert differing_keys("paper", "paper-uncertain") == ADDED


def test_venlo_uncertain_is_venlo_with_own_trucks_and_double_demand():
    assert differing_keys("venlo", "venlo-uncertain") == ADDED | {"truck_length_ratio", "demands"}
    single, double = (load_scenario(name).demands[0] for name in ("venlo", "venlo-uncertain"))
    assert double.teu_per_hour == {hour: 2 * teu for hour, teu in single.teu_per_hour.items()}


@pytest.mark.parametrize("name", ["rhine-delays", "rhine-consolidation"])
def test_the_lower_rhine_is_a_part_of_rhine_whose_roads_are_limited(name):
    scenario, rhine = load_scenario(name), load_scenario("rhine")
    assert set(scenario.link_names()) < set(rhine.link_names())
    assert {link.entry_teu_per_hour for link in scenario.links if link.freeway} == {120}


def test_most_of_a_full_departures_price_is_fixed_under_consolidation():
    for link in load_scenario("rhine-consolidation").links:
        if link.timetable:
            fare = link.cost_per_teu + link.hours * link.cost_per_teu_hour
            assert link.cost_per_departure > fare * link.timetable.capacity_teu


@pytest.mark.parametrize("name", ["venlo-uncertain", "rhine"])
def test_every_kind_of_disruption_can_happen(name):
    assert {type(event) for event in load_scenario(name).disruptions} == set(
        get_args(AnyDisruption)
    ) - {SlowTrip}


def test_rhines_routes_are_a_little_longer_than_the_straight_line():
    rhine = load_scenario("rhine")
    km = {
        t.id: np.array([t.longitude * np.cos(np.radians(51)), t.latitude]) * 111.2
        for t in rhine.terminals
    }
    place = {node.id: km[node.terminal] for node in rhine.nodes}
    per_km = {"truck": 0.2758, "train": 0.0635, "barge": 0.0213}
    for link, mode in zip(rhine.links, rhine.link_modes(), strict=True):
        if mode != "transfer":
            straight_km = np.linalg.norm(place[link.tail] - place[link.head])
            assert 1 < link.cost_per_teu / per_km[mode] / straight_km < 1.85, link


def test_rhines_end_penalties_are_the_cheapest_way_by_road():
    rhine = load_scenario("rhine")
    for destination in {demand.destination for demand in rhine.demands}:
        rows = [row for row in rhine.typical if row.head == destination]
        penalty = {row.tail: rhine.value_of_time * row.hours + row.cost_per_teu for row in rows}
        penalty[destination] = 0
        by_next_leg = {node.id: [] for node in rhine.nodes}
        for link in (link for link in rhine.links if link.timetable is None):
            cost = link.hours * (rhine.value_of_time + link.cost_per_teu_hour) + link.cost_per_teu
            by_next_leg[link.tail].append(cost + penalty[link.head])
        for row in rows:
            assert penalty[row.tail] == pytest.approx(min(by_next_leg[row.tail]), abs=0.02)
