"""Putting all times of the tables on one clock, in hours from the start."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from itn_gym.common.suggestions import shown
from itn_gym.scenario.readers.tables.cells import MAX_HOUR
from itn_gym.scenario.readers.tables.headers import Row, Table
from itn_gym.scenario.readers.tables.remarks import Remarks
from itn_gym.scenario.readers.tables.times import HOUR
from itn_gym.scenario.readers.tables.weekdays import DAY_HOURS, WEEK_HOURS, DayTime

Time = float | timedelta | datetime | DayTime


class Clock:
    def __init__(self, tables: Mapping[str, Table], remarks: Remarks) -> None:
        self._remarks = remarks
        self._said: set[tuple[str, str]] = set()
        self.start = _stated_start(tables["settings"].rows, remarks)
        """The date and time of hour 0, if there are dates."""
        self._is_stated = self.start is not None
        rows = [*tables["services"].rows, *tables["orders"].rows]
        values = [value for row in rows for value in row.values.values()]
        dates = [value for value in values if isinstance(value, datetime)]
        if self.start is None and dates:
            alike = [date for date in dates if (date.tzinfo is None) == (dates[0].tzinfo is None)]
            self.start = _midnight(min(alike))
            remarks.defaults.append(
                f"start_time {self.start:%Y-%m-%d %H:%M}: the first day's midnight"
            )
        self.monday = 0.0
        """The hour at which the week of hour 0 began."""
        if self.start is not None:
            since_midnight = (self.start - _midnight(self.start)) / HOUR
            self.monday -= self.start.weekday() * DAY_HOURS + since_midnight
        elif any("days" in row.values for row in rows) or any(
            isinstance(value, DayTime) and value.weekdays for value in values
        ):
            remarks.defaults.append("start_time blank: hour 0 is a Monday, 0:00")

    def hour(self, row: Row, column: str, value: Time) -> float | None:
        """The hour of a time that stands by itself; None, with a fault, if it has none."""
        if isinstance(value, DayTime):
            if value.weekdays:
                return self.next(value, 0.0)
            value = (value.hours + DAY_HOURS * value.days_later) * HOUR
        if problem := self._problem(value):
            self.fault(row, column, problem)
            return None
        if isinstance(value, datetime):
            assert self.start is not None
            value -= self.start
        return value / HOUR if isinstance(value, timedelta) else value

    def fault(self, row: Row, column: str, problem: str) -> None:
        """One cause is one fault, however many rows share it."""
        if (problem, row.label) not in self._said:
            self._said.add((problem, row.label))
            self._remarks.fault(row.place(column), f"{shown(str(row.cells[column]))} {problem}")

    def midnight(self, hour: float) -> float:
        """The start of that hour's day."""
        return hour - round(hour - self.monday, 9) % DAY_HOURS

    def weekday(self, hour: float) -> int:
        return int(round(hour - self.monday, 9) // DAY_HOURS) % 7

    def next(self, time: DayTime, hour: float, direction: int = 1) -> float:
        """When it is next that time, from ``hour`` on; with direction -1, when it last was."""
        waits = (
            round(direction * (self.monday + day * DAY_HOURS + time.hours - hour), 9) % WEEK_HOURS
            for day in time.weekdays or range(7)
        )
        return round(hour + direction * min(waits), 9)

    def _problem(self, value: float | timedelta | datetime) -> str | None:
        if (start := self.start) is None:
            return None
        if isinstance(value, datetime):
            if (value.tzinfo is None) != (start.tzinfo is None):
                return "mixes times with and without a time zone; give all of them one, or none"
            if abs(value - start) > MAX_HOUR * HOUR:
                return (
                    f"is more than {MAX_HOUR:,} hours from the start, {start:%Y-%m-%d}; "
                    "check the year"
                )
        elif not self._is_stated:
            return "has no date, while other times do; add it, or give start_time in the settings"
        elif isinstance(value, timedelta) and (start.hour or start.minute):
            return "may be a time of day or the time since start_time; add its date, or write hours"
        return None


def time_order(row: Row, clock: Clock) -> None:
    """Replace an order's times by hours. A weekday is the next one, from the start or release."""
    for column in ("release_h", "due_h"):
        if (value := row.values.pop(column, None)) is None:
            continue
        release = row.values.get("release_h")
        hour: float | None
        if isinstance(value, DayTime) and len(value.weekdays) > 1:
            clock.fault(row, column, "names several days; give each order its own row")
            continue
        if not isinstance(value, DayTime) or release is None:
            hour = clock.hour(row, column, value)
        elif value.weekdays:
            hour = clock.next(value, release)
        else:
            hour = clock.midnight(release) + DAY_HOURS * value.days_later + value.hours
        if hour is not None:
            row.values[column] = hour


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _stated_start(settings: list[Row], remarks: Remarks) -> datetime | None:
    for row in settings:
        if isinstance(start := row.values.get("start_time"), datetime):
            return start
        if start is not None:
            cell = shown(str(row.cells["start_time"]))
            remarks.fault(row.place("start_time"), f"{cell} has no date; write 2026-03-02 06:00")
    return None
