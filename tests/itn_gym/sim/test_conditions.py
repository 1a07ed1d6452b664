"""An edit to the conditions takes effect or raises."""

import copy

import numpy as np
import pytest
from episodes import started

from itn_gym import ITNError


@pytest.fixture
def situation():
    return started("venlo-uncertain").situation()


def cost(situation, conditions):
    rollout = situation.rollout(conditions)
    return sum(rollout.step(np.ones(55)) for _ in range(len(conditions)))


@pytest.mark.parametrize("name", ["demand_teu", "other_density"])
def test_more_demand_or_traffic_to_come_costs_more(situation, name):
    edited, assigned = situation.forecast(10), situation.forecast(10)
    getattr(edited, name)[1:] = 500
    setattr(assigned, name, getattr(edited, name))
    before = cost(situation, situation.forecast(10))
    assert cost(situation, edited) == cost(situation, assigned) > before


@pytest.mark.parametrize("name", ["demand_teu", "other_density"])
@pytest.mark.parametrize(
    ("row", "value", "said"), [(0, 500, "row 0"), (1, -1, "negative"), (1, np.nan, "non-finite")]
)
def test_the_present_and_impossible_values_are_refused(situation, name, row, value, said):
    conditions = situation.forecast(10)
    getattr(conditions, name)[row] = value
    with pytest.raises(ITNError, match=said):
        situation.rollout(conditions)


@pytest.mark.parametrize("name", ["entry_teu", "load_teu"])
def test_the_limits_are_read_only(situation, name):
    conditions = situation.forecast(10)
    limits = getattr(conditions, name)
    for array in (limits, getattr(copy.deepcopy(conditions), name)):
        with pytest.raises(ValueError, match="read-only"):
            array[1:] = 0
    with pytest.raises(ITNError, match="cannot be set"):
        setattr(conditions, name, 0 * np.isfinite(limits))
