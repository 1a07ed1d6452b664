import numpy as np
import pytest
from episodes import play, random_actions, started

from itn_gym import ITNError, generate_scenario, load_scenario
from itn_gym.network import Network


def test_a_seed_fixes_the_scenario():
    assert generate_scenario(seed=3) == generate_scenario(seed=np.int64(3))
    assert generate_scenario(seed=3).links != generate_scenario(seed=4).links


def test_the_switch_removes_the_uncertainty_and_nothing_else():
    uncertain, certain = generate_scenario(), generate_scenario(uncertain=False)
    assert not Network(uncertain).is_deterministic
    assert Network(certain).is_deterministic
    assert certain.to_dict().items() <= uncertain.to_dict().items()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [(2, 1, 1), (2, 5, 3), (3, 2, 25), (6, 4, 24), (25, 3, 49)])
def test_any_size_has_three_modes_and_runs(size, seed):
    scenario = generate_scenario(*size, seed)
    assert (len(scenario.terminals), len(scenario.demands), scenario.steps) == size
    assert set(scenario.link_modes()) == {"truck", "train", "barge", "transfer"}
    assert load_scenario(scenario.to_dict()) == scenario
    env = started(scenario)
    assert np.isfinite(play(env, random_actions(env, seed))["reward"]).all()


@pytest.mark.parametrize("seed", range(5))
def test_every_demand_has_a_road_that_fits_in_the_episode(seed):
    scenario = generate_scenario(40, 30, 48, seed)
    by_road = {(row.tail, row.head): row.hours for row in scenario.typical}
    assert all(by_road[demand.origin, demand.destination] < 24 for demand in scenario.demands)


def test_links_grow_in_proportion_to_terminals():
    for terminals in (10, 100, 300):
        assert 7 < len(generate_scenario(terminals, 2, 4).links) / terminals < 11


@pytest.mark.parametrize(
    ("name", "value"), [("terminals", 1), ("terminals", 10**6), ("demands", 2.5), ("seed", -1)]
)
def test_a_bad_size_is_named(name, value):
    with pytest.raises(ITNError, match=f"{name} is {value}; use a whole number"):
        generate_scenario(**{name: value})


def test_sizes_that_are_too_large_together_are_refused():
    with pytest.raises(ITNError, match="product of any two"):
        generate_scenario(2000, 1, 10_000)


@pytest.mark.parametrize("uncertain", [True, False])
def test_delays_and_their_price_are_added_to_the_same_network(uncertain):
    plain = generate_scenario(uncertain=uncertain)
    late = generate_scenario(uncertain=uncertain, delays=True, lateness_cost=np.int64(50))
    *others, barges, trains = late.disruptions
    assert (others, late.links, late.demands) == (plain.disruptions, plain.links, plain.demands)
    assert [(one.kind, one.mode, one.probability, one.mean_hours) for one in (barges, trains)] == [
        ("slow_trip", "barge", 0.5, 8),
        ("slow_trip", "train", 0.3, 3),
    ]
    assert (plain.lateness_cost, late.lateness_cost) == (0, 50)


def test_a_half_full_departure_costs_what_it_did_with_three_quarters_fixed():
    plain, fixed = generate_scenario(), generate_scenario(departure_costs=True)
    for old, new in zip(plain.links, fixed.links, strict=True):
        if old.timetable is None:
            assert new == old
            continue
        teu = old.timetable.capacity_teu / 2
        was, now = (teu * (k.cost_per_teu + k.hours * k.cost_per_teu_hour) for k in (old, new))
        assert (new.cost_per_departure, now) == pytest.approx((0.75 * was, 0.25 * was), rel=1e-3)


def test_road_limits_are_on_freeways_only():
    links = generate_scenario(road_limits=True).links
    found = {(link.freeway and link.freeway.lanes, link.entry_teu_per_hour) for link in links}
    assert found == {(None, None), (2, 120)}


@pytest.mark.parametrize(
    ("name", "value"),
    [("delays", "no"), ("road_limits", 60), *(("lateness_cost", v) for v in (-1, np.nan, "5"))],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ITNError, match=f"{name} is"):
        generate_scenario(**{name: value})
