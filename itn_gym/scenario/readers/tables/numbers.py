"""Numbers as people write them: decimal commas, grouped thousands and units."""

import math
import re
from collections.abc import Iterable
from typing import Any

from itn_gym.common.suggestions import shown

_UNIT = re.compile(r"^(?:€|eur)\s*|\s*(?:€|eur|teu|km|kg|h|hours?|°)$", re.IGNORECASE)
_UNITS = {"€": "cost", "eur": "cost", "teu": "teu", "km": "km", "kg": "co2", "°": "itude"}
# 1,234 and 1.234 are a thousand to some and about one to others.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DURATION = re.compile(
    r"(?:(\d[\d.,]*) ?(?:d|days?),? ?)?(?:(\d[\d.,]*) ?(?:h|hrs?|hours?),? ?)?"
    r"(?:(\d[\d.,]*) ?(?:m|mins?|minutes?))?",
    re.IGNORECASE,
)
# The typographic minus, and the full-width forms of East Asian keyboards.
_PLAIN = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(ord("+"), ord("9") + 1)}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    marks = set()
    for text in {_bare(cell) for cell in cells if isinstance(cell, str)}:
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            marks.update(fitting)
    return marks


def read_number(cell: Any, column: str, mark: str | None) -> float:
    """``mark`` is the decimal mark to assume where a cell could be read in two ways."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError(
            f"{cell} is not a number; the spreadsheet may have turned one into a date, "
            "so format the cell as a number and type it again"
        )
    number = _from_text(cell, column, mark) if isinstance(cell, str) else float(str(cell))
    if not math.isfinite(number):
        is_limit = column.endswith(("capacity_teu", "storage_teu", "load_teu_per_hour"))
        blank = ", or leave it blank for no limit" * is_limit
        raise ValueError(f"{shown(cell)} is not finite; give a number{blank}")
    return number


def read_duration(cell: Any, column: str, mark: str | None) -> float | None:
    """The hours in ``1d 4h``, ``2 days`` or ``90 min``; None if the cell is not of that form."""
    if not isinstance(cell, str) or not (found := _DURATION.fullmatch(cell[:100])):
        return None
    parts = zip(found.groups(), (24, 1, 1 / 60), strict=True)
    return sum(read_number(text, column, mark) * hours for text, hours in parts if text)


def _bare(text: str) -> str:
    return _UNIT.sub("", text[:100].translate(_PLAIN))


def _from_text(cell: str, column: str, mark: str | None) -> float:
    text = _bare(cell)
    if text.lstrip("+-").lower() in ("inf", "infinity", "nan", "∞"):
        return math.nan
    for unit in (unit.strip().lower() for unit in _UNIT.findall(cell[:100])):
        is_hours = column.endswith(("_h", "hours"))
        if not (_UNITS[unit] in column if unit in _UNITS else is_hours):
            raise ValueError(f"{shown(cell)} has a unit that does not fit {column}; convert it")
    fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
    if _AMBIGUOUS.fullmatch(text):
        if mark is None:
            raise ValueError(
                f"{shown(cell)} is ambiguous: its mark may be a decimal mark or group thousands; "
                "set decimal_mark to point or comma in the settings"
            )
        fitting = [mark]
    if fitting and len(cell) <= 100 and re.match(r"[+-]?[.,]?\d", text):
        return float(re.sub(rf"[^\deE+{fitting[0]}-]", "", text).replace(",", "."))
    convert = f", converted to the unit of {column}" * bool(re.search(r"\d.*[^\W\d]", cell[:100]))
    raise ValueError(f"{shown(cell)} is not a number; write one such as 12.5{convert}")
