"""The intervals, against distributions whose answer is known."""

import numpy as np
import pytest
from scipy import stats

from itn_gym.eval import statistics
from itn_gym.eval.statistics import (
    as_shares,
    estimate_cost,
    estimate_mean,
    estimate_over_tasks,
    worst_tenth,
)

TRIALS = 500


@pytest.fixture
def coverage(monkeypatch):
    """The share of trials in which the interval holds the true mean. Its standard error is 1%."""
    monkeypatch.setattr(statistics, "RESAMPLES", 499)

    def measure(draw, truth):
        rng = np.random.default_rng(1)
        estimates = [estimate_mean(*draw(rng)) for _ in range(TRIALS)]
        return np.mean([low <= truth <= high for _, low, high in estimates])

    return measure


@pytest.mark.parametrize("count", [10, 400])
def test_a_normal_sample_gets_students_interval(count):
    sample = 5e5 + 2e4 * stats.norm.ppf((np.arange(count) + 0.5) / count)
    mean, low, high = estimate_mean(sample)
    margin = stats.t.ppf(0.975, count - 1) * stats.sem(sample)
    assert mean == pytest.approx(5e5)
    assert [mean - low, high - mean] == pytest.approx([margin, margin], rel=0.04)


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        pytest.param(lambda rng: [rng.normal(100, 15, 30)], 100, id="normal"),
        pytest.param(lambda rng: [rng.normal(100, 15, 5)], 100, id="five episodes"),
        pytest.param(lambda rng: [rng.exponential(7, 30)], 7, id="skewed"),
        pytest.param(lambda rng: [rng.normal(3, 1, (3, 1))], 3, id="three training seeds"),
    ],
)
def test_the_interval_covers_the_true_mean_95_times_in_100(coverage, draw, truth):
    assert 0.92 <= coverage(draw, truth) <= 0.98


def test_a_groups_interval_covers_seed_and_episode_variation(coverage):
    def draw(rng):
        episodes = rng.normal(1000, 200, 30)
        own = episodes + rng.normal(-20, 10, (3, 1)) + rng.normal(0, 15, (3, 30))
        return own, episodes + rng.normal(0, 15, 30)

    assert 0.93 <= coverage(draw, -20) <= 0.99
    # The control: pooling the seeds as if they were more episodes is far too sure.
    assert coverage(lambda rng: [np.subtract(*draw(rng)).ravel()], -20) < 0.7


def test_pairing_removes_what_the_episodes_share():
    episodes = np.random.default_rng(0).normal(1e5, 2e4, 30)
    assert estimate_mean(episodes + 3, minus=episodes) == pytest.approx((3, 3, 3))


def test_a_skewed_sample_gets_a_skewed_interval():
    mean, low, high = estimate_mean(np.random.default_rng(0).lognormal(0, 1, 30))
    assert high - mean > 1.2 * (mean - low)


def test_one_value_has_no_interval_and_equal_values_a_point():
    assert estimate_mean([4.0]) == (4.0, None, None)
    assert estimate_mean([4.0, 4.0]) == (4.0, 4.0, 4.0)


def test_a_costs_interval_stops_at_zero_and_a_differences_does_not():
    few = [20_000.0, 40_000.0, 70_000.0]
    mean, low, high = estimate_mean(few)
    assert low < 0
    assert estimate_cost(few) == (mean, 0, high)
    assert estimate_cost(few * 10) == estimate_mean(few * 10)
    assert estimate_cost([4.0]) == (4.0, None, None)


def test_worst_tenth():
    assert worst_tenth(np.arange(30)[::-1]) == 28
    assert worst_tenth([1, 9, 2]) == 9
    assert worst_tenth([[1, 9, 2], [5, 0, 0]]) == 7


def test_a_ratios_interval_counts_what_its_terms_share():
    oracle = np.random.default_rng(0).uniform(50, 150, 30)
    assert estimate_mean(as_shares(1.1 * oracle, oracle)) == pytest.approx((1.1, 1.1, 1.1))
    costs = oracle + 10
    drawn = np.random.default_rng(1).integers(30, size=(20_000, 30))
    low, high = np.quantile(costs[drawn].mean(1) / oracle[drawn].mean(1), [0.025, 0.975])
    found = estimate_mean(as_shares(costs, oracle))
    assert found.mean == pytest.approx(costs.mean() / oracle.mean())
    assert found.high - found.low == pytest.approx(high - low, rel=0.1)


def test_a_mean_over_tasks_resamples_episodes_and_not_tasks():
    noise = np.random.default_rng(0).normal(size=(10, 1, 6))
    found = estimate_over_tasks([100 * n + table for n, table in enumerate(noise)])
    error = np.sqrt(noise.var(axis=2, ddof=1).sum() / 6) / 10
    assert found.mean == pytest.approx(450 + noise.mean())
    assert (found.high - found.low) / 2 == pytest.approx(2.03 * error, rel=0.05)
    assert estimate_over_tasks(noise[:1]) == pytest.approx(estimate_mean(noise[0]))


def test_a_training_seed_that_plays_many_tasks_counts_once():
    table = np.tile([[1.0], [2.0], [3.0]], 5)
    assert estimate_over_tasks([table] * 10) == pytest.approx(estimate_mean(table))
