"""Tables as people save them, and what each fault in them says."""

import csv
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
from small_tables import (
    ORDER_HEADER,
    ORDERS,
    SERVICES,
    assert_said,
    content,
    faults,
    settings,
    write_tables,
)

from itn_gym import load_scenario
from itn_gym.scenario.load import read_scenario
from itn_gym.scenario.readers.tables import grids, workbook


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return content(write_tables(tmp_path_factory.mktemp("clean")))


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


FORMS = {
    "semicolons": lambda t: t.replace(",", ";"),
    "tabs": lambda t: t.replace(",", "\t"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda t: t.replace("15.5", '"15,5"').replace("2.5", '"2,5"'),
    "grouped thousands": lambda t: t.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "header case": lambda t: header(t, lambda h: h.title().replace("_", " ").replace(",", " , ")),
    "mode words": lambda t: (
        t.replace("truck", " ROAD").replace("train", "Rail ").replace("barge", "water")
    ),
    "title": lambda t: f"Week 12, draft\n\n{t}",
    "empty rows": lambda t: t.replace("\n", "\n\n,,,\n"),
    "windows lines": lambda t: t.replace("\n", "\r\n"),
    "extra column": lambda t: header(t.replace("\n", ",x\n"), lambda h: h[:-1] + "remark"),
    "decomposed accent": lambda t: t.replace("ö", "o\u0308", 1),
    "terminal case": lambda t: t.replace("Venlo,Köln", "VENLO,Köln"),
    "clock times": lambda t: t.replace("9.5", "09:30").replace("2.6", "2:36"),
    "units": lambda t: t.replace("134", "€ 134").replace(",60", ",60 TEU"),
    "total": lambda t: t + "Total,,,,110\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(tmp_path, clean, form):
    tables = {"services": FORMS[form](SERVICES), "orders": FORMS[form](ORDERS)}
    assert tables != {"services": SERVICES, "orders": ORDERS}
    assert content(write_tables(tmp_path, **tables)) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_give_the_clean_result(tmp_path, clean, encoding):
    assert content(write_tables(tmp_path, encoding)) == clean


def test_file_names_in_any_case(tmp_path, clean):
    write_tables(tmp_path)
    (tmp_path / "services.csv").rename(tmp_path / " Services .CSV")
    assert content(tmp_path) == content(tmp_path / "orders.csv") == clean


def test_what_is_unused_is_named_once(tmp_path, caplog):
    services = FORMS["extra column"](SERVICES) + "barge,Port,Venol,1,5,1,1,1,1,x\n"
    write_tables(tmp_path, services=services, invoices="a,b\n")
    load_scenario(tmp_path)
    load_scenario(tmp_path)
    assert [caplog.text.count(word) for word in ("'remark'", "invoices.csv", "'Venol'")] == [1] * 3


@pytest.mark.parametrize(
    "text",
    ["step_hours;0,5\nsteps;99\n", "step_hours,steps\n0.5,99\n", "Key,Value\nStep hours,0:30"],
)
def test_settings_down_or_across(tmp_path, text):
    assert load_scenario(write_tables(tmp_path, settings=text)).step_hours == 0.5


@pytest.mark.parametrize(
    ("release", "due", "more"),
    [
        ("2026-03-02 02:30", "2026-03-03T06:00:00", {}),
        ("2.3.2026 2:30", "03.03.26 06:00", {}),
        ("3/2/2026 2:30 AM", "3 Mar 2026 6:00", {"date_order": "mdy"}),
        ("2.5", "2026/03/03 06:00", {}),
    ],
)
def test_date_times_count_from_the_start(tmp_path, release, due, more):
    orders = f"{ORDER_HEADER}Port,Venlo,{release},{due},5\n"
    write_tables(tmp_path, orders=orders, settings=settings(start_time="2026-03-02", **more))
    order = load_scenario(tmp_path).demands[0].orders[0]
    assert (order.release_hour, order.due_hour) == (2.5, 30)


def test_without_a_start_time_hour_0_is_the_first_midnight(tmp_path):
    services = SERVICES.replace(",4,17", ",14/03/2026 04:00,17").replace("9.5", "")
    orders = f"{ORDER_HEADER}Port,Köln,12/03/2026 20:00,,5\n"
    scenario = load_scenario(write_tables(tmp_path, services=services, orders=orders))
    assert scenario.start_time == datetime(2026, 3, 12)
    assert scenario.links[0].timetable[0].hour == 52


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("services", "barge", "brage", "services.csv, row 2, mode|'brage'|'barge'"),
        ("services", "15.5", "-15.5", "row 2, cost_per_teu|-15.5 is negative"),
        ("services", "15.5", "inf", "row 2, cost_per_teu|not finite"),
        ("services", "15.5", "", "row 2, cost_per_teu|blank"),
        ("services", "15.5", "15,5", "row 2|10 cells|quotes"),
        ("services", "15.5,58", "15,5,", "row 2|10 cells|quotes"),
        ("services", "195,,", "195,", "row 4|8 cells"),
        ("services", ",17,", ",-1,", "row 2, hours|negative"),
        ("services", ",17,", ",17 km,", "row 2, hours|unit"),
        ("services", ",17,", ",1e9,", "limit|100"),
        ("services", "barge,Port", 'barge,"Port', "row 2|quote"),
        ("services", "Port,Köln", "Port,Port", "row 2, destination|also the origin"),
        ("services", "capacity_teu", "capcity_teu", "row 1|'capcity_teu'|'capacity_teu'"),
        ("services", "km", "hours", "row 1|duplicate"),
        ("services", "depart_h", "Abfahrt", "row 1|depart_h is missing"),
        ("services", "co2_kg_per_teu", "lanes", "row 4, traffic|freeway needs"),
        ("services", "co2_kg_per_teu", "lanes", "row 2, lanes|barge uses no freeway"),
        ("services", "9.5", "46083.25", "row 3, depart_h|spreadsheet's number for a date"),
        ("services", "9.5", "01/02/2026 09:30", "row 3, depart_h|ambiguous|date_order"),
        ("services", "9.5", "2026-02-30 09:30", "row 3, depart_h|not a date"),
        ("services", "9.5", "2026-02-01 09:30", "row 2, depart_h|no date|start_time"),
        ("orders", "Venlo", "Venol", "orders.csv, row 3, destination|'Venol'|'Venlo'"),
        ("orders", "Port,Venlo", "Venlo,Port", "row 3, destination|unreachable"),
        ("orders", "12,40", "12,4", "row 4, due_h|before the release"),
        ("orders", "teu\n", "teu\n,,h,h,TEU\n", "row 2|units"),
        ("orders", ORDERS, ORDER_HEADER, "orders.csv|no rows"),
        ("orders", ORDERS, "", "orders.csv|empty"),
        ("orders", ORDERS, f"id,{ORDER_HEADER}" + "7,Port,Köln,1,9,1\n" * 2, "row 3, id|duplicate"),
        ("terminals", "", "terminal\nPort\nport\n", "row 3, terminal|duplicate of row 2"),
        ("terminals", "", "terminal,lat\nPort,52\n", "row 2|both longitude and latitude"),
        ("settings", "", settings(stephour=1), "row 2|'stephour'|'step_hours'"),
        ("settings", "", settings(steps=50) + "steps,60\n", "row 3, steps|duplicate"),
        ("settings", "", settings(steps=10), "orders, row 4|never appear"),
        ("settings", "", settings(steps=10**7), "row 2, steps|at most"),
        ("settings", "", settings(format=2, other=1), "row 2, format|newer"),
        ("service", "", SERVICES, "holds the services|keep one"),
        ("termnals", "", "terminal\n", "termnals.csv|'terminals'"),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, table, old, new, words):
    text = {"services": SERVICES, "orders": ORDERS}.get(table, "").replace(old, new, 1)
    assert_said(faults(write_tables(tmp_path, **{table: text})), *words.split("|"))


def test_an_ambiguous_number_is_refused_until_a_setting_decides(tmp_path):
    services = "mode;from;to;depart_h;hours;cost_per_teu\ntruck;A;B;;1;1.250\n"
    write_tables(tmp_path, services=services, orders=ORDER_HEADER + "A,B,0,9,1\n")
    assert_said(faults(tmp_path), "'1.250' is ambiguous", "decimal_mark")
    for mark, cost in (("point", 1.25), ("comma", 1250)):
        (tmp_path / "settings.csv").write_text(settings(decimal_mark=mark))
        assert load_scenario(tmp_path).links[0].cost_per_teu == cost


def test_faults_of_all_tables_come_together(tmp_path):
    services, orders = SERVICES.replace("15.5", "x"), ORDERS.replace("Venlo", "Venol")
    write_tables(tmp_path, services=services, orders=orders, settings=settings(steps=-1))
    files = sorted(fault.split(",")[0] for fault in faults(tmp_path))
    assert files == ["orders.csv", "services.csv", "settings.csv"]


def test_a_missing_table_and_too_many_rows(tmp_path, monkeypatch):
    assert_said(faults(tmp_path), "orders", "missing")
    monkeypatch.setattr(grids, "MAX_ROWS", 3)
    assert_said(faults(write_tables(tmp_path)), "services.csv", "limit")


def book(folder, **cells):
    def typed(cell):
        return float(cell) if cell[:1].isdigit() else cell or None

    made = openpyxl.Workbook()
    for title, text in (("Services ", SERVICES), ("ORDERS", ORDERS)):
        sheet = made.create_sheet(title)
        for row in [["Week 12"], [], *csv.reader(text.splitlines())]:
            sheet.append([typed(cell) for cell in row])
    made["Services "].merge_cells("G6:G7")
    for place, value in cells.items():
        made["Services "][place] = value
    made.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_workbook_gives_the_clean_result(tmp_path, clean):
    path = book(tmp_path, E5=time(9, 30), H4="15,5")
    assert content(path) == clean
    assert_said(read_scenario(path).warnings, "unused", "'Sheet'")


@pytest.mark.parametrize(
    ("value", "word"),
    [
        ("=2*50", "formula"),
        ("#N/A", "error"),
        (True, "not a number"),
        (datetime(2026, 5, 1), "date"),
    ],
)
def test_a_cell_without_a_number_is_not_taken_for_blank(tmp_path, value, word):
    assert_said(faults(book(tmp_path, G4=value)), "row 4, capacity_teu", word)


def test_workbooks_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "text.xlsx").write_text(SERVICES)
    assert_said(faults(tmp_path / "text.xlsx"), "not a readable workbook")
    (tmp_path / "old.xls").touch()
    assert_said(faults(tmp_path / "old.xls"), "save it as .xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(book(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**20))
    assert_said(faults(tmp_path / "book.xlsx"), "unpacks", "limit")


def test_what_lies_before_the_start_time(tmp_path):
    services = SERVICES.replace(",4,17", ",2026-03-01 04:00,17")
    orders = f"{ORDER_HEADER}Port,Köln,2026-03-01,2026-03-03,5\n"
    write_tables(tmp_path, services=services, orders=orders, settings="start_time,2026-03-02")
    reading = read_scenario(tmp_path)
    assert "barge" not in reading.scenario.link_modes()
    assert reading.scenario.demands[0].orders[0].release_hour == 0
    assert_said(reading.warnings, "services, row 2", "before start_time")
    assert_said(reading.warnings, "orders, row 2", "before start_time")


def test_an_order_after_the_last_departure_is_named(tmp_path):
    write_tables(tmp_path, services=SERVICES.replace("truck,Venlo,Köln", "truck,Köln,Venlo"))
    assert_said(read_scenario(tmp_path).warnings, "orders, row 4", "undeliverable")
