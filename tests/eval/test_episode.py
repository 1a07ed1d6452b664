"""One agent on one episode."""

import time

import gymnasium
import numba
import numpy as np
import pytest
from evaluation import SEED, Lazy

import itn_gym
from itn_gym.agents import make_agent
from itn_gym.eval import evaluate, run_episode
from itn_gym.eval.episode import modal_split
from itn_gym.sim.measures import COST_TERMS


def test_all_or_nothing_on_the_paper_case():
    episode = run_episode(gymnasium.make("ITN-v0"), make_agent("aon"), 0)
    assert episode.step_cost == pytest.approx([1170, 3730, 6430, 7830, 10530, 9270, 6700, 2600])
    assert episode.travel_steps[:, 1].tolist() == [1, 2, 3, 3, 3, 2, 2, 2]
    assert episode.flow_teu[:, 0, 0] == pytest.approx([130, 270, 270, 270, 270, 130, 0, 0])
    assert episode.link_teu[:, 0] == pytest.approx([0, 130, 270, 270, 270, 270, 130, 0, 0])
    assert sum(episode.totals[term] for term in COST_TERMS) == pytest.approx(episode.cost)
    assert episode.lower_bound is None


def test_stocks_loads_and_deliveries_account_for_all_demand_at_any_step_length():
    scenario = itn_gym.load_scenario("paper").to_dict() | {"step_hours": 0.5, "steps": 16}
    episode = run_episode(itn_gym.ITNEnv(scenario), Lazy(0.5), 0)
    left = episode.stock_teu[-1].sum() + episode.link_teu[-1].sum()
    assert left + episode.totals["delivered_teu"] == pytest.approx(1340)
    assert episode.flow_teu[0].sum() == pytest.approx(130 * 0.5 * 0.5)


def test_modal_split_counts_only_what_leaves_the_origin_terminal():
    scenario = itn_gym.load_scenario("paper")
    flow_teu = np.zeros((1, len(scenario.links)))
    assert modal_split(scenario, flow_teu) == {"truck": 0, "train": 0, "barge": 0}
    flow_teu[0, :4] = 30, 30, 10, 10  # transfer, freeway, barge, transfer
    assert modal_split(scenario, flow_teu) == {"truck": 0.75, "train": 0, "barge": 0.25}


def test_the_agents_seed_is_repeatable_and_does_not_replay_the_episode():
    class Recorder(Lazy):
        def reset(self, seed):
            seeds.append(seed)

    seeds, env = [], itn_gym.ITNEnv("paper-uncertain")
    costs = [run_episode(env, Recorder(0), seed).cost for seed in (SEED, SEED, SEED + 1)]
    assert seeds[0] == seeds[1] != seeds[2]
    assert run_episode(env, Lazy(0), seeds[0]).cost != costs[0]


def test_decision_time_is_that_of_act_without_compilation(monkeypatch):
    now = [0.0]

    def wait(seconds):
        now[0] += seconds

    class SlowCompiler(numba.core.event.Listener):
        def on_start(self, event):
            wait(100)

        def on_end(self, event):
            pass

    class Agent(Lazy):
        def reset(self, seed):
            wait(10)

        def act(self, situation):
            wait(0.002)
            assert double(situation.step) == 2 * situation.step
            return super().act(situation)

    double = numba.njit(lambda x: 2 * x)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    with numba.core.event.install_listener("numba:compile", SlowCompiler()):
        episode = run_episode(itn_gym.ITNEnv(), Agent(0), 0)
    assert now[0] > 100
    assert episode.step_decision_ms == pytest.approx([2] * 8)


def test_the_cost_is_j_whatever_wrappers_make_of_the_reward():
    env = gymnasium.wrappers.NormalizeReward(gymnasium.make("ITN-v0"))
    assert run_episode(env, make_agent("aon"), 0).cost == pytest.approx(48_260)


def test_wrappers_that_would_garble_an_agent_are_refused():
    class Skipping(gymnasium.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    rescaled = gymnasium.wrappers.RescaleAction(itn_gym.ITNEnv(), np.float32(0), np.float32(1))
    for env in (Skipping(itn_gym.ITNEnv()), rescaled):
        with pytest.raises(itn_gym.ITNError, match=r"pass env\.unwrapped"):
            run_episode(env, make_agent("aon"), 0)


def test_an_agent_that_asks_for_the_future_in_reset_is_marked_also_on_resuming(tmp_path, capsys):
    class Late(Lazy):
        def reset(self, seed):
            self.sees_future = True

    for _ in range(2):
        agents = {"late": Late(0), "aon": "aon"}
        result = evaluate("paper-uncertain", agents, 1, SEED, tmp_path, report=False)
        result.print()
        assert "Agent late sees the future" in capsys.readouterr().out
        assert [row["sees_future"] for row in result.rows] == [True, False]


def test_optimality_is_judged_by_what_was_played(capsys):
    class Boastful(Lazy):
        sees_future = is_optimal = True
        planned_cost = lower_bound = 30_000.0

    evaluate("paper", Boastful(0)).print()
    assert "proven optimal" not in capsys.readouterr().out
