"""Noise, disruptions and forecasts: what happens, how often, and from when it is known."""

import gymnasium
import numpy as np
import pytest
from episodes import assert_same, one_link, play, random_actions, send_all, started
from numpy.testing import assert_allclose, assert_array_equal

UNCERTAIN = ["paper-uncertain", "venlo-uncertain", "rhine"]
TIMETABLE = {"timetable": {"every_hours": 2, "capacity_teu": 10}}
FREEWAY = {"freeway": {"length_km": 100, "lanes": 1, "max_hours": 6, "other_density": 10}}
AN_HOUR_LATE = {"kind": "late_departure", "hours": 1}

# kind: its keys, the link, the quantity that it changes, and that quantity when struck at hour 4
KINDS = {
    "extra_order": ({"teu": 25}, {}, "demand_teu", [10, 10, 10, 10, 35, 10, 10, 10]),
    "cancelled_order": ({"hours": 2, "share": 0.6}, {}, "demand_teu", [10] * 4 + [4, 4, 10, 10]),
    "cancelled_departure": ({}, TIMETABLE, "entry_teu", [10, 0, 10, 0, 0, 0, 10, 0]),
    "late_departure": ({"hours": 1}, TIMETABLE, "entry_teu", [10, 0, 10, 0, 0, 10, 10, 0]),
    "low_water": ({"hours": 3, "share": 0.3}, TIMETABLE, "entry_teu", [10, 0, 10, 0, 7, 0, 7, 0]),
    "incident": (
        {"hours": 2, "extra_density": 40},
        FREEWAY,
        "other_density",
        [10, 10, 10, 10, 50, 50, 10, 10],
    ),
    "outage": ({"hours": 2}, {}, "load_teu", [np.inf] * 4 + [0, 0, np.inf, np.inf]),
}


def struck(kind, **when):
    keys, link, _, _ = KINDS[kind]
    return one_link(link, disruptions=[{"kind": kind, **keys, **when}])


def only_at_hour_4(kind, chance, **more):
    rate = {"probability": chance} if kind.endswith("departure") else {"per_day": 24 * chance}
    return struck(kind, from_hour=4, until_hour=5, **rate, **more)


def series(conditions, kind):
    return getattr(conditions, KINDS[kind][2])[:, 0]


def batch(scenario, count):
    """Observations as [step, episode, entry] in the scenario's units, and each entry's place."""
    envs = gymnasium.make_vec("ITN-v0", count, scenario=scenario)
    seen = [envs.reset(seed=10_000)[0]]
    for _ in range(envs.scenario.steps):
        seen.append(envs.step(np.tile(send_all(envs), (count, 1)))[0])
    return np.array(seen, float), {name: n for n, name in enumerate(envs.observation_names())}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_scripted", [True, False])
def test_a_disruption_strikes_as_declared(kind, is_scripted):
    env = started(struck(kind, at_hour=4) if is_scripted else only_at_hour_4(kind, 1))
    assert env.network.is_deterministic == is_scripted
    assert_allclose(series(env.situation(with_future=True).forecast(), kind), KINDS[kind][3])
    for step, expected in enumerate(KINDS[kind][3]):
        assert series(env.situation().forecast(), kind)[0] == pytest.approx(expected)
        if step < 5 and not kind.endswith("order"):
            assert np.concatenate(env.situation().disrupted()).any() == (step == 4)
        env.step(send_all(env))


@pytest.mark.parametrize("kind", KINDS)
def test_a_disruption_reaches_the_containers(kind):
    run = play(started(struck(kind, at_hour=4)))
    if kind == "incident":
        assert run["travel_steps"][:, 0].tolist() == [1, 1, 1, 1, 3, 3, 1, 1]
    else:
        waited_out = [10, 10, 10, 10, 0, 0, 30, 10]
        assert_allclose(run["flows"][:, 0, 0], waited_out if kind == "outage" else KINDS[kind][3])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("notice", [0, 2, 6])
def test_a_scripted_disruption_is_hidden_until_its_notice(kind, notice):
    env, calm = (
        started(struck(kind, at_hour=4, notice_hours=notice)),
        started(struck(kind, at_hour=6)),
    )
    for step in range(5):
        is_known, situation = step >= 4 - notice, env.situation()
        usual = series(calm.situation().forecast(8 - step), kind)
        futures = situation.sample_futures(3, np.random.default_rng(0), 8 - step)
        for conditions in [situation.forecast(8 - step), *futures]:
            assert_allclose(series(conditions, kind), KINDS[kind][3][step:] if is_known else usual)
        assert np.array_equal(situation.observation, calm.situation().observation) != is_known
        env.step(send_all(env))
        calm.step(send_all(calm))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("notice", [0, 2])
def test_a_random_disruption_has_its_chance_and_is_hidden_until_its_notice(kind, notice):
    scenario = only_at_hour_4(kind, 0.3, notice_hours=notice)
    if kind == "outage":
        scenario["disruptions"][0]["terminals"] = ["A"]
    seen, _ = batch(scenario, 4000)
    assert (seen[: 4 - notice] == seen[: 4 - notice, :1]).all()
    _, counts = np.unique(seen[4 - notice], axis=0, return_counts=True)
    assert sorted(counts / 4000) == pytest.approx([0.3, 0.7], abs=0.025)


@pytest.mark.parametrize("step_hours", [0.5, 2])
def test_a_daily_rate_holds_at_any_step_length(step_hours):
    events = [{"kind": "extra_order", "per_day": 3, "teu": 1}]
    steps = round(24 / step_hours)
    scenario = one_link(None, {"teu_per_hour": 0}, step_hours=step_hours, steps=steps)
    seen, place = batch(scenario | {"disruptions": events}, 4000)
    assert seen[:-1, :, place["demand[A->B, +0]"]].sum(0).mean() == pytest.approx(3, abs=0.1)


def test_a_late_departure_joins_the_one_it_catches_up_with():
    events = [{"kind": "late_departure", "hours": 2, "at_hour": 2, "notice_hours": 9}]
    forecast = started(one_link(TIMETABLE, disruptions=events)).situation().forecast()
    assert forecast.entry_teu[:, 0].tolist() == [10, 0, 0, 0, 20, 0, 10, 0]


@pytest.mark.parametrize("notices", [(0, 3), (3, 0)])
def test_late_and_cancelled_departures_never_add_capacity(notices):
    kinds = AN_HOUR_LATE, {"kind": "cancelled_departure"}
    events = [
        k | {"probability": 0.5, "notice_hours": n} for k, n in zip(kinds, notices, strict=True)
    ]
    hourly = {"timetable": {"every_hours": 1, "capacity_teu": 10}}
    seen, place = batch(one_link(hourly, disruptions=events), 500)
    departures = seen[:, :, place["timetable[A->B, +0]"]]
    assert departures.min() == 0
    assert (departures.cumsum(0) <= np.arange(1, 10)[:, None] + 1e-6).all()


@pytest.mark.parametrize(
    ("kind", "together"), [("low_water", True), ("cancelled_departure", False)]
)
def test_only_low_water_strikes_all_its_links_at_once(kind, together):
    scenario = only_at_hour_4(kind, 0.5)
    scenario["links"] *= 2
    seen, place = batch(scenario, 200)
    first, second = (seen[4, :, place[f"timetable[A->B{n}, +0]"]] for n in ("", "#2"))
    assert np.ptp(first) > 0
    assert np.array_equal(first, second) == together


def noisy(**top):
    noise = {"spread": 0.2, "correlation_hours": 3}
    return one_link(FREEWAY, uncertainty={"demand": noise, "traffic": noise}, **top)


@pytest.mark.parametrize("step_hours", [0.5, 1])
def test_noise_has_its_spread_and_its_memory(step_hours):
    seen, place = batch(noisy(step_hours=step_hours), 8000)
    demand, traffic = (seen[:, :, place[f"{name}[A->B, +0]"]] for name in ("demand", "density"))
    for factor in (demand, traffic):
        assert_allclose(factor.mean(1), 1, atol=0.01)
        assert_allclose(factor.std(1), 0.2, atol=0.01)
        assert_allclose(np.corrcoef(factor)[0], np.exp(-np.arange(9) * step_hours / 3), atol=0.04)
    assert abs(np.corrcoef(demand[3], traffic[3])[0, 1]) < 0.04
    assert abs(np.corrcoef(demand[3, 1:], demand[3, :-1])[0, 1]) < 0.04  # neighbouring seeds


ORDER_EVENTS = [
    {"kind": "extra_order", "per_day": 4, "teu": 5, "notice_hours": 1},
    {"kind": "cancelled_order", "per_day": 2, "hours": 2, "share": 0.5},
]


@pytest.mark.parametrize("name", ["demand", "density"])
def test_forecasts_are_unbiased_and_worse_with_distance(name):
    seen, place = batch(noisy(disruptions=ORDER_EVENTS), 16_000)
    spreads = []
    for lead in (1, 2, 5):
        forecast = seen[2, :, place[f"{name}[A->B, +{lead}]"]]
        error = seen[2 + lead, :, place[f"{name}[A->B, +0]"]] - forecast
        is_high = forecast > np.median(forecast)
        assert_allclose([error[is_high].mean(), error[~is_high].mean()], 0, atol=0.012)
        spreads.append(error.std())
    assert 0 < spreads[0] < spreads[1] < spreads[2]


def test_sampled_futures_share_the_present_and_average_to_the_forecast():
    env = started(noisy(disruptions=ORDER_EVENTS), seed=3)
    play(env, [send_all(env)] * 2)
    situation = env.situation()
    futures = situation.sample_futures(4000, np.random.default_rng(0))
    tables, forecast = np.array([future.table for future in futures]), situation.forecast().table
    assert (tables[:, 0] == forecast[0]).all()
    assert (tables[:, 1:].std(0) > 1).all()
    assert_allclose(tables.mean(0), forecast, atol=0.2)


@pytest.mark.parametrize("scenario", UNCERTAIN)
def test_a_seed_fixes_the_episode_whatever_the_agent_does_and_whatever_ran_before(scenario):
    env = started(scenario, seed=10_001)
    truth = env.situation(with_future=True).forecast(env.scenario.steps).table
    for action_seed in (0, 1):
        play(env, random_actions(env, 2)[:3])
        env.reset(seed=10_001)
        for step, action in enumerate(random_actions(env, action_seed)):
            assert_array_equal(env.situation().forecast().table[0], truth[step])
            env.step(action)
        env.reset()
        other = env.situation(with_future=True).forecast(env.scenario.steps).table
        assert not np.array_equal(other, truth)


@pytest.mark.parametrize("scenario", UNCERTAIN)
def test_a_situation_tells_nothing_of_a_future_that_is_not_announced(scenario):
    env, twin = started(scenario, seed=10_002), started(scenario)
    actions = random_actions(env, 0)
    play(env, actions[:3])
    state = env.get_state()
    twin.set_state(state._replace(keys=state.keys + np.uint64(1)))
    ours, theirs = env.situation(), twin.situation()
    assert_array_equal(ours.observation, theirs.observation)
    assert_array_equal(ours.forecast().table, theirs.forecast().table)
    first, second = (s.sample_futures(1, np.random.default_rng(0))[0] for s in (ours, theirs))
    assert_array_equal(first.table, second.table)
    assert play(env, actions[3:])["reward"].sum() != play(twin, actions[3:])["reward"].sum()


def test_looking_ahead_leaves_the_episode_alone():
    env, twin = started("venlo-uncertain", 10_003), started("venlo-uncertain", 10_003)
    situation = env.situation(with_future=True)
    situation.sample_futures(2, np.random.default_rng(0))
    situation.rollout(situation.forecast()).step(send_all(env))
    assert_same(play(env), play(twin))
    assert situation.step == 0
    assert not situation.link_teu.any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("notice_hours", [0, 2])
def test_a_batch_sees_all_of_what_is_announced(kind, notice_hours):
    scenario = struck(kind, at_hour=4, notice_hours=notice_hours)
    env = started(scenario)
    alone = [env.situation().observation, *(env.step(send_all(env))[0] for _ in range(8))]
    assert_array_equal(batch(scenario, 2)[0][:, 1], alone)


@pytest.mark.parametrize(
    ("key", "value"),
    {
        "per_day": 3,
        "share": 0.2,
        "hours": 3,
        "notice_hours": 2,
        "from_hour": 3,
        "until_hour": 5,
    }.items(),
)
def test_each_demand_expects_its_own_cancellations(key, value):
    def expected(*disruptions):
        scenario = one_link(disruptions=list(disruptions))
        scenario["demands"] = [scenario["demands"][0] | {"id": name} for name in ("tea", "rice")]
        return started(scenario).situation().forecast().demand_teu.T

    tea = {"kind": "cancelled_order", "per_day": 6, "hours": 2, "share": 0.6, "demands": ["tea"]}
    rice = tea | {key: value, "demands": ["rice"]}
    both, alike = expected(tea, rice), expected(tea, tea | {"demands": ["rice"]})
    assert_array_equal(both[1], expected(rice | {"demands": ["tea"]}, rice)[1])
    assert_array_equal(both[0], alike[0])
    assert (both[1] != alike[1]).any()


@pytest.mark.parametrize("other", [{"spread": 0.1}, {"correlation_hours": 1}])
def test_demand_and_traffic_each_fade_as_their_own_noise_does(other):
    def expected(**noises):
        return started(one_link(FREEWAY, uncertainty=noises)).situation().forecast()

    demand = {"spread": 0.3, "correlation_hours": 4}
    both = expected(demand=demand, traffic=demand | other)
    assert_array_equal(both.demand_teu, expected(demand=demand).demand_teu)
    assert_array_equal(both.other_density, expected(traffic=demand | other).other_density)
