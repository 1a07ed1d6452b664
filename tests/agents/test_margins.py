"""Safety margins, on networks of two links that can be worked out by hand."""

import pytest
from episodes import started
from planning import played, two_ways

from itn_gym import ITNError, load_scenario
from itn_gym.agents import make_agent
from itn_gym.agents.margins import tuned_margins
from itn_gym.network import Network

CHEAP, DEAR = 0, 1


def first_link(scenario, spec):
    env = started(scenario)
    return int(env.step(make_agent(spec).act(env.situation()))[4]["flows"][0].argmax())


@pytest.mark.parametrize(("hours", "link"), [(1, CHEAP), (2, DEAR)])
def test_earlier_due_times_rule_out_the_slow_link_once_its_slack_is_gone(hours, link):
    scenario = two_ways(demand={"due_after_hours": 4}, lateness_cost=50)
    assert first_link(scenario, f"rh:due_margin={hours}") == link


def test_a_due_margin_holds_for_what_is_released_later_and_charges_nothing_itself():
    demand = {"due_after_hours": 4, "teu_per_hour": {0: 0, 2: 10, 3: 0}}
    assert played(two_ways(demand=demand, lateness_cost=50), "rh:due_margin=9").cost == 10 * 11


@pytest.mark.parametrize(("margin", "link"), [(0, CHEAP), (1, DEAR)])
def test_longer_delays_do_so_too(margin, link):
    slow = {"kind": "slow_trip", "probability": 0.25, "hours": 4}  # one hour on average
    scenario = two_ways(
        {"timetable": [{"hour": 0}]},
        demand={"due_after_hours": 4},
        lateness_cost=50,
        disruptions=[slow],
    )
    assert first_link(scenario, f"rh:delay_margin={margin}") == link


def test_heavier_traffic_moves_containers_off_the_road():
    def by_road(spec):
        road = [bool(link.freeway) for link in load_scenario("paper").links]
        return played("paper", spec).flow_teu[:, 0, road].sum()

    assert by_road("rh:traffic_margin=1") < by_road("rh")


def test_tuned_rh_is_rh_with_the_stored_margins():
    margins = tuned_margins(Network(load_scenario("paper-uncertain")))
    spec = "rh:" + ",".join(f"{key}={value}" for key, value in margins._asdict().items())
    assert any(margins)
    assert played("paper-uncertain", "tuned-rh", 3).cost == played("paper-uncertain", spec, 3).cost
    assert played("paper", "tuned-rh").cost == played("paper", "rh").cost


def test_a_negative_margin_is_refused():
    with pytest.raises(ITNError, match="due_margin is -1"):
        make_agent("rh:due_margin=-1")
