"""Plain text for the commands that describe a scenario or a plan. Users' names print as typed."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from itn_gym.common.text import printable


def say(text: str = "") -> None:
    """Print one line. Control characters are spelled out."""
    print(printable(text))


def say_list(title: str, lines: Iterable[str]) -> None:
    if lines := list(lines):
        say()
        say(title)
        for line in lines:
            say(f"  {line}")


def say_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """``align`` has a < or > for each column. Lines are never wrapped, so no figure is cut."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for cell, width, side in zip(row, widths, align, strict=True):
            gap = " " * (width - cell_len(cell))
            cells.append(cell + gap if side == "<" else gap + cell)
        say(f"  {'  '.join(cells)}".rstrip())
