"""What ``itn check`` prints."""

from small_tables import ORDER_HEADER, SERVICE_HEADER, settings, write_tables

from itn_gym import load_scenario
from itn_gym.cli import main


def test_a_large_network_is_summed_up_unless_all_is_asked_for(tmp_path, capsys):
    services = SERVICE_HEADER + "".join(f"truck,Port,T{n},,,2,,{n},\n" for n in range(1, 101))
    orders = ORDER_HEADER + "".join(f"Port,T{n},0,9,{n}\n" for n in range(1, 101))
    write_tables(tmp_path, services=services, orders=orders)
    assert main(["check", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert len(said.splitlines()) < 60
    for text in ("Links: 100", "1 to 100", "5,050 TEU", "Port->T100", "90 more"):
        assert text in said
    assert main(["check", str(tmp_path), "--all"]) == 0
    assert capsys.readouterr().out.count("Port->T50 ") == 2


def test_unserved_orders_and_hidden_lateness_are_warnings(tmp_path, capsys):
    orders = ORDER_HEADER + "Port,Venlo,0,99,1\nPort,Venlo,20,40,1\nVenlo,Port,0,9,1\n"
    assert main(["check", str(write_tables(tmp_path, orders=orders))]) == 0
    warnings = capsys.readouterr().out.split("Warnings")[1]
    assert "row 4: not served" in warnings
    assert "hide lateness" in warnings


def test_an_evaluation_says_where_pooling_can_hide_lateness(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(tmp_path / "t", orders=ORDER_HEADER + "Port,Venlo,0,30,1\nPort,Venlo,5,12,1\n")
    assert main(["eval", "--scenario", "t", "--agents", "aon"]) == 0
    assert "hide lateness" in " ".join(capsys.readouterr().out.split())


def test_slow_trips_are_two_settings_and_are_never_announced(tmp_path, capsys):
    def said(**values):
        assert main(["check", str(write_tables(tmp_path, settings=settings(**values)))]) == 0
        return " ".join(capsys.readouterr().out.split())

    assert "at most 32 h more, on 2 links" in said(
        slow_probability="50%", slow_hours=8, notice_hours=6
    )
    (trip,) = load_scenario(tmp_path).disruptions
    assert (trip.kind, trip.probability, trip.mean_hours, trip.notice_hours) == (
        "slow_trip",
        0.5,
        8,
        0,
    )
    assert "slow_hours 3: " in said(slow_probability=0.5)
    assert "slow_hours is unused; add slow_probability" in said(slow_hours=8)
