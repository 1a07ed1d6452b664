"""A dispatch plan as a CSV file or a workbook."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from itn_gym.common.spreadsheet import write_csv, write_workbook
from itn_gym.dispatch.plan import TEU_DECIMALS, Balance, Booking, DispatchPlan
from itn_gym.errors import ITNError
from itn_gym.scenario import Scenario

PLAN_FORMAT = 1


def moment(start: datetime, hour: float) -> datetime:
    try:
        return start + timedelta(seconds=round(hour * 3600))
    except OverflowError:
        raise ITNError(f"hour {hour:g} lies past the year 9999; check start_time") from None


def check_target(path: Path) -> None:
    """Only an earlier plan may be replaced: the path could be one of the user's own tables."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise ITNError(f"cannot write the plan as {path.name}; end the name in .csv or .xlsx")
    if path.exists() and not (_is_plan_csv(path) if suffix == ".csv" else _is_plan_book(path)):
        raise ITNError(
            f"{path} exists and is not a plan; it was left as it is. Choose another name"
        )


def write_plan(plan: DispatchPlan, scenario: Scenario, agent: str, path: Path, moves: bool) -> None:
    """A CSV file holds the bookings; a workbook also the demands and the totals."""
    bookings = _rows(sorted(plan.bookings + plan.moves) if moves else plan.bookings, scenario)
    if path.suffix.lower() == ".csv":
        write_csv(path, bookings)
        return
    totals = plan.episode.totals
    summary = {
        "plan_format": PLAN_FORMAT,
        "scenario": scenario.name,
        "agent": agent,
        **{f"{name} (EUR)": round(euros, 2) for name, euros in plan.costs_eur.items()},
        "total (EUR)": round(totals["euros"], 2),
        "J": plan.episode.cost,
        **{f"{mode}_share": share for mode, share in plan.modal_split.items()},
        **{key: totals[key] for key in ("delivered_teu", "co2_kg", "late_teu_hours")},
        "fallback_steps": plan.episode.fallback_steps,
    }
    sheets: dict[str, list[Any]] = {
        "plan": bookings,
        "demands": [Balance._fields, *map(_rounded, plan.balances)],
        "summary": [("item", "value"), *map(_rounded, summary.items())],
    }
    write_workbook(path, sheets)


def _rows(bookings: list[Booking], scenario: Scenario) -> list[list[Any]]:
    start = scenario.start_time
    rows = [[*Booking._fields, *["depart_time", "arrive_time"] * bool(start), "plan_format"]]
    for booking in bookings:
        times = [moment(start, hour) for hour in booking[:2]] if start else []
        rows.append([*_rounded(booking), *times, PLAN_FORMAT])  # type: ignore[list-item]
    return rows


def _rounded(row: tuple[Any, ...]) -> list[Any]:
    return [round(cell, TEU_DECIMALS) + 0.0 if isinstance(cell, float) else cell for cell in row]


def _is_plan_csv(path: Path) -> bool:
    with path.open("rb") as file:
        return b"plan_format" in file.readline(1000)


def _is_plan_book(path: Path) -> bool:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file:
            return load_workbook(file, read_only=True).sheetnames == ["plan", "demands", "summary"]
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError):
        return False
