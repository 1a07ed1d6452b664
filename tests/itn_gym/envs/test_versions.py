"""Published results name an id. If a test here fails, register a new -vN; do not edit the pin."""

import json
import zlib

import gymnasium
import numpy as np
import pytest
from episodes import play

from itn_gym import ENVIRONMENT_IDS, generate_scenario

# id: checksums of the scenario and of the spaces; J and the sum of all observations for seed 10,000
PINS = {
    "ITN-v0": (2043902337, 3503908586, 84957.07126, 71.68398351),
    "ITN-PaperUncertain-v0": (611314713, 3503908586, 92335.66645, 74.37159216),
    "ITN-Venlo-v0": (1302111938, 2261395776, 906775.2429, 1776.634798),
    "ITN-VenloUncertain-v0": (2184870626, 3560490485, 1479487, 2885.482158),
    "ITN-Rhine-v0": (1361809432, 1476650621, 657613.2524, 80881.46337),
    "ITN-RhineDelays-v0": (1072128987, 2231610940, 859809.5141, 77031.80719),
    "ITN-RhineConsolidation-v0": (1006994985, 4066517396, 272517.2258, 41724.67124),
}


def checksum(data):
    return zlib.crc32(json.dumps(data, sort_keys=True).encode())


def scenario_checksum(scenario):
    """Words and positions may change: no result depends on them."""
    data = scenario.to_dict()
    return checksum({key: data[key] for key in data.keys() - {"description", "terminals"}})


def measured(env_id):
    env = gymnasium.make(env_id).unwrapped
    space = env.observation_space
    spaces = env.options, env.observation_names(), space.low.tolist(), space.high.tolist()
    env.reset(seed=10_000)
    count = env.scenario.steps * len(env.options)
    run = play(env, (np.arange(count) ** 2 % 101 / 50 - 1).reshape(env.scenario.steps, -1))
    cost, seen = -run["reward"].sum(), run["observation"].sum(dtype=float)
    return scenario_checksum(env.scenario), checksum(spaces), float(cost), float(seen)


@pytest.mark.parametrize("env_id", ENVIRONMENT_IDS)
def test_a_registered_id_has_not_changed(env_id):
    found, pinned = measured(env_id), PINS[env_id]
    assert found[:2] == pinned[:2]
    assert found[2:] == pytest.approx(pinned[2:], rel=1e-7)


def test_a_generated_scenario_has_not_changed():
    assert scenario_checksum(generate_scenario(10, 10, 48, seed=0)) == 2714099105
