"""Writing CSV files and workbooks in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from itn_gym.common.files import replacing, write_atomically

Rows = Iterable[Sequence[Any]]

# Apostrophes already in front get one more, so that from_text is an exact inverse.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_text(cell: Any) -> Any:
    """A CSV cell that no spreadsheet runs as a formula. Only strings change."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of :func:`as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, rows: Rows, *, byte_order_mark: bool = True) -> None:
    """Without the mark, Excel reads accented names in the local code page."""
    text = io.StringIO()
    csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
    write_atomically(path, "\ufeff" * byte_order_mark + text.getvalue())


def write_workbook(
    path: Path,
    sheets: Mapping[str, Rows],
    comments: Mapping[str, Mapping[str, str]] | None = None,
) -> None:
    """Each sheet's first row is its header. ``comments[sheet][header]`` explains a column."""
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                _fill(sheet.cell(r, c), value)
        for column in sheet.columns:
            header = column[0]
            header.font = Font(bold=True)
            if comment := (comments or {}).get(title, {}).get(header.value):
                header.comment = Comment(comment, "itn-gym", height=120, width=320)
            width = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[header.column_letter].width = min(width, 80) + 3
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)


def _fill(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub("\ufffd", value)
        cell.data_type = "s"
        cell.quotePrefix = bool(_FORMULA.match(value))
    elif isinstance(value, datetime):
        # Workbooks know no time zones, so the time stays as its own zone shows it.
        cell.value = value.replace(tzinfo=None)
        cell.number_format = "yyyy-mm-dd hh:mm"
    else:
        cell.value = value
