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


def test_more_demand_to_come_costs_more(situation):
    edited, assigned = situation.forecast(10), situation.forecast(10)
    edited.demand_teu[1:] = 500
    assigned.demand_teu = edited.demand_teu
    before = cost(situation, situation.forecast(10))
    assert cost(situation, edited) == cost(situation, assigned) > before


@pytest.mark.parametrize(
    ("row", "value", "said"), [(0, 500, "row 0"), (1, -1, "negative"), (1, np.nan, "non-finite")]
)
def test_the_present_and_impossible_values_are_refused(situation, row, value, said):
    conditions = situation.forecast(10)
    conditions.demand_teu[row] = value
    with pytest.raises(ITNError, match=said):
        situation.rollout(conditions)


@pytest.mark.parametrize("name", ["other_density", "entry_teu", "load_teu", "extra_steps"])
def test_the_other_arrays_are_read_only(situation, name):
    conditions = situation.forecast(10)
    limits = getattr(conditions, name)
    for array in (limits, getattr(copy.deepcopy(conditions), name)):
        with pytest.raises(ValueError, match="read-only"):
            array[1:] = 0
    with pytest.raises(ITNError, match="cannot be set"):
        setattr(conditions, name, 0 * np.isfinite(limits))
