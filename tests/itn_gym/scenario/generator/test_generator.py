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
