"""``itn reproduce``"""

import argparse
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table

from itn_gym.eval.reproduce import Replication, Row, compare_2014, compare_2015


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--paper", choices=["2014", "2015"], help="only this one (default: both)")


def run(arguments: argparse.Namespace) -> None:
    for year, compare in (("2014", compare_2014), ("2015", compare_2015)):
        if arguments.paper in (None, year):
            with Console(stderr=True).status(f"running the experiments of {year}"):
                replication = compare()
            show(replication)


def show(replication: Replication) -> None:
    console = Console(markup=False, highlight=False)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("cost J, or a share")
    for heading in ("ours", "published", "difference"):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in replication.rows:
        table.add_row(*_cells(row))
    console.print(f"Li, Negenborn and De Schutter, {replication.title}", style="bold")
    console.print(table)
    width = min(console.width, 100)
    for caveat in replication.caveats:
        console.print(textwrap.fill(caveat, width, initial_indent="- ", subsequent_indent="  "))
    console.print()


def _cells(row: Row) -> tuple[str, str, str, str]:
    number = "{:.2f}%" if row.is_percent else "{:,.0f}"
    if row.difference is None:
        return row.label, number.format(row.ours), "", ""
    difference = f"{row.difference:+z.2f} points" if row.is_percent else f"{row.difference:+z.1f}%"
    return row.label, number.format(row.ours), number.format(row.published), difference
