"""Finding the tables, and reading a CSV file as a grid of cells."""

import csv
import io
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from itn_gym.common.spreadsheet import from_text
from itn_gym.common.suggestions import nearest
from itn_gym.errors import ScenarioError
from itn_gym.scenario.readers.encodings import read_text
from itn_gym.scenario.readers.tables.columns import (
    SETTING_COLUMNS,
    SETTINGS,
    TABLES,
    by_header,
    plain,
    squeezed,
)
from itn_gym.scenario.readers.tables.remarks import Remarks

MAX_ROWS = 200_000
HEADER_ROWS = 100
"""How far down a header is looked for."""
TEXT_SUFFIXES = {".csv", ".tsv", ".txt"}

_NAMES = [*TABLES, "settings"]


class Broken(NamedTuple):
    """A cell without a value. It is a fault only in a column that is used."""

    problem: str


class Grid(NamedTuple):
    label: str
    """The file or sheet, for messages."""
    rows: list[tuple[int, list[Any]]]
    """The rows that hold anything, with their numbers. A blank cell is None."""
    delimiter: str | None = None
    """None in a workbook."""


def table_name(label: str) -> str | None:
    """The table that a file stem or a sheet title stands for."""
    return next((name for name in _NAMES if plain(label) in (name, name[:-1])), None)


def choose(stems: dict[str, str], what: str, remarks: Remarks) -> dict[str, str]:
    """Each table's label, from the stem of each file or sheet by its label."""
    chosen: dict[str, str] = {}
    for label, stem in stems.items():
        if (name := table_name(stem)) in chosen:
            remarks.fault(label, f"holds the {name}, and so does {chosen[name]}; keep one")
        elif name is not None:
            chosen[name] = label
    unused = {plain(stem): label for label, stem in stems.items() if table_name(stem) is None}
    for name in _NAMES:
        if name in chosen:
            continue
        if close := nearest(name, unused, cutoff=0.8):
            remarks.fault(
                unused.pop(close), f"is no table's name; did you mean {name!r}? Rename it"
            )
        elif name in ("services", "orders"):
            found = f" (found: {', '.join(list(stems)[:10])})" * bool(stems)
            remarks.fault(name, f"this table is missing; add a {what} named {name}{found}")
    if unused:
        remarks.warnings.append(f"unused, as not named after a table: {', '.join(unused.values())}")
    return chosen


def read_folder(folder: Path, remarks: Remarks) -> dict[str, Grid]:
    files = {
        path.name: path
        for path in sorted(folder.iterdir())
        if path.is_file() and not path.name.startswith((".", "~$"))
    }
    stems = {}
    for label, path in files.items():
        # Windows hides the first suffix, and so saves services.csv.csv.
        stem = path.stem.strip().casefold().removesuffix(".csv")
        if path.suffix.strip().lower() in TEXT_SUFFIXES:
            stems[label] = stem
    for label, path in files.items():
        name = table_name(path.stem)
        if name and label not in stems and name not in map(table_name, stems.values()):
            remarks.fault(label, "is not read in a folder; save it as CSV, or use one workbook")
    grids = {}
    for name, label in choose(stems, "CSV file", remarks).items():
        try:
            text, warnings = read_text(files[label])
        except ScenarioError as error:
            remarks.fault(label, error.faults[0].message)
            continue
        remarks.warnings += warnings
        if grid := _split(label, text, _delimiter(text, name), remarks):
            grids[name] = grid
    return grids


def tidy(cell: Any) -> Any:
    """Text without stray or invisible space; None if nothing is left."""
    if not isinstance(cell, str):
        return cell
    return " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()) or None


def _reader(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str, name: str) -> str:
    """The one that uncovers the most known headers; counting would be misled by decimal commas."""
    known = by_header(TABLES.get(name) or {**SETTING_COLUMNS, **SETTINGS})

    def headers(delimiter: str) -> int:
        try:
            rows = itertools.islice(_reader(text[:100_000], delimiter), HEADER_ROWS)
            return max((sum(squeezed(cell) in known for cell in row) for row in rows), default=0)
        except csv.Error:
            return 0

    return max(",;\t|", key=headers)


def _split(label: str, text: str, delimiter: str, remarks: Remarks) -> Grid | None:
    # The last line shows whether a quote left open has swallowed the rest of the file.
    rows: list[tuple[int, list[Any]]] = []
    number = 0
    try:
        for number, row in enumerate(_reader(f"{text}\n\0", delimiter), 1):
            if number > MAX_ROWS * 5 or len(rows) > MAX_ROWS:
                remarks.fault(label, f"has more than the limit of {MAX_ROWS:,} rows; plan in parts")
                return None
            if any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error
            cells = [tidy(from_text(cell)) for cell in row]
            if any(cells) and row != ["\0"]:
                rows.append((number, cells))
    except csv.Error as error:
        place = f"{label}, row {number + bool(error.args)}"
        remarks.fault(place, 'a quote (") is opened and not closed; close or remove it')
        return None
    return Grid(label, rows, delimiter)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs to the end, or over lines that look like rows of the table."""
    if "\n" not in cell:
        return False
    later_lines = cell.split("\n")[1:]
    return "\0" in cell or any(line.count(delimiter) >= max(width - 1, 4) for line in later_lines)
