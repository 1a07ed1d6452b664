"""Reading the sheets of an xlsx workbook as grids of cells."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from itn_gym.errors import ScenarioError
from itn_gym.scenario.readers.encodings import read_bytes, unreadable
from itn_gym.scenario.readers.tables.grids import MAX_ROWS, Broken, Grid, choose, tidy
from itn_gym.scenario.readers.tables.remarks import Remarks

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 5_000_000


def read_workbook(path: Path, remarks: Remarks) -> dict[str, Grid]:
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
                raise unreadable(path, f"unpacks to more than {limit}; keep only the four tables")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
            return _read(content, remarks)
    except ScenarioError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file provokes
        raise unreadable(
            path,
            f"is not a readable workbook ({type(error).__name__}); "
            "save it again as .xlsx, without a password",
        ) from error


def _read(content: bytes, remarks: Remarks) -> dict[str, Grid]:
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    titles = {f"sheet {sheet.title!r}": sheet.title for sheet in values.worksheets}
    return {
        name: _grid(label, values[titles[label]], formulas[titles[label]], remarks)
        for name, label in choose(titles, "sheet", remarks).items()
    }


def _grid(label: str, values: Any, formulas: Any, remarks: Remarks) -> Grid:
    rows: dict[int, list[Any]] = {}
    count = 0
    # The size that a file states for a sheet is often wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, pair in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        count += len(pair[0]) + 1
        if count > MAX_CELLS or len(rows) > MAX_ROWS:
            limit = f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            remarks.fault(label, f"is past the limit of {limit}; delete what is not needed")
            remarks.raise_faults()
        cells = [_value(cell, formula) for cell, formula in zip(*pair, strict=True)]
        if any(cell is not None for cell in cells):
            rows[number] = cells
    _fill_merged(values, rows)
    return Grid(label, list(rows.items()))


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is None:
        if formula.data_type == "f" and cell.data_type == "n":
            return Broken("a formula without a saved result; open and save it in a spreadsheet")
        return None
    if cell.data_type == "e":
        return Broken(f"holds the error {cell.value}; mend the formula")
    if type(cell.value) is int and re.fullmatch("0{2,20}", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}d}"
    return tidy(cell.value)


def _fill_merged(sheet: Any, rows: dict[int, list[Any]]) -> None:
    """A cell merged downwards holds for each of its rows. Left blank it would mean "no limit"."""
    # openpyxl gives merged ranges only when it holds all of a sheet, however large, in memory.
    with sheet._get_source() as source:
        ranges = re.findall(rb'mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"', source.read())
    budget = MAX_CELLS
    for cells in ranges:
        left, top, _, bottom = (bound or 0 for bound in range_boundaries(cells.decode()))
        below = range(top + 1, min(bottom, next(reversed(rows), 0)) + 1)
        if (budget := budget - len(below)) < 0:
            raise ValueError("merged ranges overlap")
        if len(rows.get(top, ())) >= left:
            for row in (rows[number] for number in below if number in rows):
                row += [None] * (left - len(row))
                row[left - 1] = rows[top][left - 1]
