"""From tables to a plan: rounding, defaults, the commands and the files they write."""

import csv
import random

import openpyxl
import pytest
from small_tables import ORDER_HEADER, SERVICE_HEADER, settings, write_tables

from itn_gym import ITNEnv, load_scenario
from itn_gym.agents import make_agent
from itn_gym.cli import main
from itn_gym.common.spreadsheet import as_text, from_text
from itn_gym.dispatch.plan import foreseen, make_plan
from itn_gym.scenario import bundled_names
from itn_gym.scenario.load import read_scenario


def planned(folder, services=None, orders=None, agent="oracle", header=SERVICE_HEADER, **tables):
    if services is not None:
        tables |= {"services": header + services, "orders": ORDER_HEADER + orders}
    return make_plan(read_scenario(write_tables(folder, **tables)), make_agent(agent))


def loads(plan):
    return [(b.service, b.depart_h, round(b.teu, 2)) for b in plan.bookings]


def test_a_plan_worked_out_by_hand(tmp_path):
    plan = planned(tmp_path)
    # 60 on the barge. The train takes 30 of the 40 for Venlo. The last 10 miss both.
    assert loads(plan) == [
        ("row 4", 4, 10),
        ("row 2", 4, 60),
        ("row 3", 9.5, 30),
        ("row 4", 13, 10),
        ("row 5", 16, 10),
    ]
    assert plan.bookings[2].arrive_h == 13.5
    assert plan.costs_eur["services"] == pytest.approx(60 * 15.5 + 30 * 41.25 + 20 * 134 + 10 * 62)
    assert plan.episode.totals["co2_kg"] == pytest.approx(sum(b.co2_kg for b in plan.bookings))
    assert plan.modal_split["barge"] == pytest.approx(60 / 110)
    assert [(round(b.teu), round(b.delivered_teu)) for b in plan.balances] == [(70, 70), (40, 40)]


@pytest.mark.parametrize("step_hours", [1, 0.5, 0.3])
def test_no_container_catches_a_service_it_would_have_missed(tmp_path, step_hours):
    rng, caught = random.Random(0), []
    for _ in range(25):
        release, wait, hours, move, gap = (round(rng.uniform(0.1, 3), 2) for _ in range(5))
        first, second = release + 2 * wait, release + 2 * wait + hours + 2 * gap
        plan = planned(
            tmp_path,
            f"barge,A,B,,{first},{hours},,1,\ntrain,B,C,,{second},1,,1,\ntruck,A,C,,,1,,99,\n",
            f"A,C,{release},30,1\n",
            settings=settings(step_hours=step_hours, transfer_h=move),
        )
        slack = min(2 * wait, 2 * gap) - move
        caught.append(plan.modal_split["barge"] > 0.5)
        assert slack >= 0 if caught[-1] else slack < 3 * step_hours
    assert set(caught) == {True, False}


@pytest.mark.parametrize(("depart_h", "catches"), [(3, False), (4, True)])
def test_a_freeway_that_rounds_down_gains_no_connection(tmp_path, depart_h, catches):
    # On the road from hour 1 to 2.4, and then an hour's move.
    plan = planned(
        tmp_path,
        f"truck,A,B,100,,1.4,,1,,2,0\ntrain,B,C,,{depart_h},1,,1,,,\ntruck,A,C,,,1,,99,,,\n",
        "A,C,0,30,1\n",
        header=SERVICE_HEADER.strip() + ",lanes,traffic\n",
        terminals="terminal,transfer_h\nB,1\n",
    )
    assert ("train" in [booking.mode for booking in plan.bookings]) == catches


def test_a_freeway_row_jams(tmp_path):
    services = (
        SERVICE_HEADER.strip() + ',lanes,traffic\nroad,A,B,100,,1,,1,,2,"{""0"": 0, ""1"": 60}"'
    )
    env = ITNEnv(write_tables(tmp_path, services=services, orders=ORDER_HEADER + "A,B,0,9,1\n"))
    env.reset(seed=0)
    hold = env.action_space.low
    assert [env.step(hold)[4]["travel_steps"][0] for _ in range(2)] == [1, 4]


def test_departures_in_one_step_keep_their_own_capacity_and_fare(tmp_path):
    services = "train,A,B,,5.1,2,10,7,\ntrain,A,B,,5.6,1.5,20,7,\ntrain,A,B,,5.8,2,30,9,\n"
    plan = planned(tmp_path, services, "A,B,0,20,35\n")
    assert loads(plan) == [("row 2", 5.1, 10), ("row 3", 5.6, 20), ("row 4", 5.8, 5)]


def test_a_container_pays_one_move_at_each_end_and_one_to_change_mode(tmp_path):
    services = "barge,A,B,,5,2,,1,\ntruck,B,C,,,1,,1,\n"
    plan = planned(tmp_path, services, "A,C,0,20,10\n", settings=settings(transfer_cost_per_teu=7))
    assert plan.costs_eur["transfers"] == pytest.approx(3 * 7 * 10)


def test_handling_rates_limit_the_yard_and_not_the_barge(tmp_path):
    services = "barge,A,B,,4,2,,1,\ntruck,A,B,,,1,,50,\n"
    terminals = "terminal,load_teu_per_hour\nA,10\n"
    assert ("row 2", 4, 40) in loads(
        planned(tmp_path, services, "A,B,0,20,55\n", terminals=terminals)
    )


@pytest.mark.parametrize("agent", ["oracle", "rh"])
def test_defaults_deliver_on_time_when_the_cheap_service_has_left(tmp_path, agent):
    services = "barge,A,B,,2,5,,1,\nbarge,A,B,,9,5,,1,\ntruck,A,B,,,2,,500,\n"
    plan = planned(tmp_path, services, "A,B,3,14,10\nA,B,20,,5\n", agent)
    assert plan.modal_split["truck"] == pytest.approx(1)
    assert plan.balances[0][2:] == pytest.approx((15, 0, 0), abs=1e-3)


def test_the_episode_waits_for_an_order_that_cannot_be_on_time(tmp_path):
    plan = planned(tmp_path, "barge,A,B,,90,5,,1,\n", "A,B,0,10,2\n")
    assert plan.balances[0][2:] == pytest.approx((2, 0, 2 * 86), abs=1e-3)


def test_a_rush_order_hidden_by_pooling_is_reported_and_can_be_kept_apart(tmp_path):
    services = "train,A,B,,1,2,,1,\ntrain,A,B,,20,2,,1,\ntruck,A,B,,,1,,50,\n"
    tables = services, "A,B,0,30,10\nA,B,5,9,4\n"
    assert planned(tmp_path, *tables).hidden_late_teu == {"A->B": pytest.approx(4, abs=1e-3)}
    apart = planned(tmp_path, *tables, settings=settings(demand_per="order"))
    assert ("row 4", 6, 4) in loads(apart)
    assert not apart.hidden_late_teu


def test_settings_switch_on_uncertainty_which_the_plan_does_not_see(tmp_path):
    certain = planned(tmp_path)
    chance = settings(demand_spread="30%", cancel_probability=0.9, delay_probability=0.5)
    assert loads(planned(tmp_path, settings=chance)) == loads(certain)
    env = ITNEnv(tmp_path)
    assert not env.network.is_deterministic
    assert ITNEnv(foreseen(env.scenario)).observation_names() == env.observation_names()


@pytest.mark.parametrize(("notice_hours", "is_known"), [(4, True), (3, False)])
def test_the_plan_knows_only_announced_disruptions(tmp_path, notice_hours, is_known):
    event = {"kind": "cancelled_departure", "at_hour": 4, "notice_hours": notice_hours}
    data = {**load_scenario(write_tables(tmp_path)).to_dict(), "disruptions": [event]}
    plan = make_plan(read_scenario(data), make_agent("oracle"))
    assert (plan.modal_split["barge"] == 0) == is_known


def test_the_costs_of_a_network_with_hourly_rates_add_up():
    plan = make_plan(read_scenario("paper"), make_agent("aon"))
    assert sum(plan.costs_eur.values()) == pytest.approx(48_260)
    assert plan.costs_eur["transfers"] == pytest.approx((130 + 4 * 270 + 130) * 4)


@pytest.mark.parametrize("name", ["mine.yaml", "mine.xlsx", "mine"])
def test_new_check_save_and_plan(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    assert main(["new", name]) == main(["check", name, "--save", "saved.yaml"]) == 0
    assert "carbon_price 0" in capsys.readouterr().out
    assert load_scenario("saved.yaml") == load_scenario(name)
    assert main(["plan", "--scenario", name]) == 0
    said = capsys.readouterr().out
    assert "Lateness: 0 TEU hours" in said
    assert "Warnings" not in said
    assert main(["new", name]) == main(["check", name, "--save", "saved.yaml"]) == 2


def test_scenarios_lists_them_all(capsys):
    assert main(["scenarios"]) == 0
    said = capsys.readouterr().out
    assert all(name in said for name in [*bundled_names(), "ITN-Venlo-v0"])


def test_faults_end_the_command_without_a_traceback(tmp_path, capsys):
    assert main(["check", str(write_tables(tmp_path, settings=settings(steps=-1)))]) == 2
    assert "settings.csv, row 2, steps" in capsys.readouterr().err


def test_names_stay_text_and_only_a_plan_is_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    services = SERVICE_HEADER + "barge,=1+1,@[b]x,,2026-03-02 06:20,2,,3,\n"
    orders = ORDER_HEADER + "=1+1,@[b]x,2026-03-02,,5\n"
    write_tables(tmp_path / "t", services=services, orders=orders)
    for out in ("plan.csv", "plan.csv", "plan.xlsx", "plan.xlsx"):
        assert main(["plan", "t", "--out", out]) == 0
    said = capsys.readouterr().out
    assert "=1+1->@[b]x" in said
    assert "Mon 02 Mar 06:20" in said
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert (row["origin"], row["teu"], row["depart_time"]) == (
        "'=1+1",
        "5.0",
        "2026-03-02 06:20:00",
    )
    cell = openpyxl.load_workbook("plan.xlsx")["plan"]["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert main(["plan", "t", "--out", "t/orders.csv"]) == 2
    assert (tmp_path / "t/orders.csv").read_text() == orders


@pytest.mark.parametrize("text", ["=A1", "+1", "-x", "@x", " =1", "\tx", "'=1", "'s", "a-b", ""])
def test_escaping_is_safe_and_reversible(text):
    assert not as_text(text).lstrip().startswith(("=", "+", "-", "@"))
    assert from_text(as_text(text)) == text
