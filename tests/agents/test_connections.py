"""A connection that the mean delay makes, and one trip in four misses."""

import pytest
from episodes import started
from planning import played

# An hour costs 1 EUR per TEU. The barge is at B at hour 2, or at hour 6 if it is slow; on its mean
# delay of an hour it just makes the only onward departure, at hour 3. For each of the 10 TEU:
BY_BARGE = 3 + 2
MISSED = 6 + 1 + 100  # on from B by the dear link
PROTECTED = 3 + 2 + 10  # to B by the quick link
SCENARIO = {
    "steps": 10,
    "forecast_steps": 10,
    "value_of_time": 1,
    "nodes": [{"id": name, "terminal": name, "mode": "barge"} for name in "ABC"],
    "links": [
        {"id": "barge", "from": "A", "to": "B", "hours": 2, "timetable": [{"hour": 0}]},
        {"id": "quick", "from": "A", "to": "B", "hours": 1, "cost_per_teu": 10},
        {"id": "onward", "from": "B", "to": "C", "hours": 2, "timetable": [{"hour": 3}]},
        {"id": "dear", "from": "B", "to": "C", "hours": 1, "cost_per_teu": 100},
    ],
    "demands": [{"origin": "A", "destination": "C", "teu_per_hour": {0: 10, 1: 0}}],
    "typical": [{"from": name, "to": "C", "hours": 0, "cost_per_teu": 500} for name in "AB"],
    "disruptions": [{"kind": "slow_trip", "links": ["barge"], "probability": 0.25, "hours": 4}],
}


def seed_with_delay(steps):
    for seed in range(10_000, 10_100):
        if (
            started(SCENARIO, seed).situation(with_future=True).forecast().extra_steps[0, 0]
            == steps
        ):
            return seed
    raise AssertionError


@pytest.mark.parametrize("method", ["milp", "slp"])
@pytest.mark.parametrize(
    ("agent", "on_time", "late"),
    [
        ("rh", BY_BARGE, MISSED),  # 30.5 on average
        ("stochastic-rh", PROTECTED, PROTECTED),
        ("oracle", BY_BARGE, PROTECTED),
    ],
)
def test_sampled_futures_protect_a_connection_that_the_mean_delay_misses(
    agent, on_time, late, method
):
    costs = [played(SCENARIO, f"{agent}:method={method}", seed_with_delay(d)).cost for d in (0, 4)]
    assert costs == pytest.approx([10 * on_time, 10 * late], abs=1e-3)
