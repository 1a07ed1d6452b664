"""Putting all times of the tables on one clock, in hours from the start."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from itn_gym.common.suggestions import shown
from itn_gym.scenario.readers.tables.cells import MAX_HOUR
from itn_gym.scenario.readers.tables.headers import Row, Table
from itn_gym.scenario.readers.tables.remarks import Remarks
from itn_gym.scenario.readers.tables.times import HOUR


def to_hours(tables: Mapping[str, Table], remarks: Remarks) -> datetime | None:
    """Replace each time in the rows' values by its hour; return the date and time of hour 0."""
    times = [
        (row, name)
        for table in (tables["services"], tables["orders"])
        for row in table.rows
        for name in row.values
        if table.columns[name].kind == "time"
    ]
    dates = [row.values[name] for row, name in times if isinstance(row.values[name], datetime)]
    stated = start = _stated_start(tables["settings"].rows, remarks)
    if start is None and dates:
        alike = [date for date in dates if (date.tzinfo is None) == (dates[0].tzinfo is None)]
        start = min(alike).replace(hour=0, minute=0, second=0, microsecond=0)
        remarks.defaults.append(f"start_time {start:%Y-%m-%d %H:%M}: the first day's midnight")

    # One cause is one fault, however many rows share it.
    said = set()
    for row, name in times:
        value = row.values.pop(name)
        if (problem := _problem(value, start, stated is not None)) is None:
            if isinstance(value, datetime) and start is not None:
                value -= start
            row.values[name] = value / HOUR if isinstance(value, timedelta) else value
        elif (problem, row.label) not in said:
            said.add((problem, row.label))
            remarks.fault(row.place(name), f"{shown(str(row.cells[name]))} {problem}")
    return start


def _stated_start(settings: list[Row], remarks: Remarks) -> datetime | None:
    for row in settings:
        if isinstance(start := row.values.get("start_time"), datetime):
            return start
        if start is not None:
            cell = shown(str(row.cells["start_time"]))
            remarks.fault(row.place("start_time"), f"{cell} has no date; write 2026-03-02 06:00")
    return None


def _problem(
    value: float | timedelta | datetime, start: datetime | None, is_stated: bool
) -> str | None:
    if start is None:
        return None
    if isinstance(value, datetime):
        if (value.tzinfo is None) != (start.tzinfo is None):
            return "mixes times with and without a time zone; give all of them one, or none"
        if abs(value - start) > MAX_HOUR * HOUR:
            return (
                f"is more than {MAX_HOUR:,} hours from the start, {start:%Y-%m-%d}; check the year"
            )
    elif not is_stated:
        return "has no date, while other times do; add it, or give start_time in the settings"
    elif isinstance(value, timedelta) and (start.hour or start.minute):
        return "may be a time of day or the time since start_time; add its date, or write hours"
    return None
