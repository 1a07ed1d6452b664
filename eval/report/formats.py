"""Tables for the terminal, Markdown and LaTeX. In each, a user's text stays text."""

import io
import re
import textwrap
from collections.abc import Iterator

from rich import box
from rich import table as rich_table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from itn_gym.common.text import escape_markdown, printable
from itn_gym.eval.report.tables import ReportTable

# What TensorBoard's Text tab shows without scrolling, on a small screen.
_BOARD_COLUMNS = 110
_LATEX = (
    {c: f"\\{c}" for c in "&%$#_{}"}
    # Braces keep these from being read as an option of the line break before them.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)


def escape_latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", printable(text).translate(str.maketrans(_LATEX)))


def as_markdown(table: ReportTable) -> str:
    def line(cells: list[str]) -> str:
        escaped = [escape_markdown(cell) for cell in cells]
        return "| " + " | ".join(re.sub("^  ", "&emsp;", cell) for cell in escaped) + " |"

    rule = "|:--|" + "--:|" * (len(table.header) - 1)
    lines = [line(table.header), rule, *map(line, table.rows)]
    return "\n".join([*lines, "", escape_markdown(table.caption)])


def as_preformatted(table: ReportTable) -> str:
    """Markdown for TensorBoard, whose own tables break names and numbers at any character."""
    longest = max(cell_len(printable(row[0])) for row in [table.header, *table.rows])
    width = max(_BOARD_COLUMNS, 2 * longest)
    console = Console(file=io.StringIO(), width=width, color_system=None, force_jupyter=False)
    with console.capture() as printed:
        print_table(table, console)
    return f"{textwrap.indent(printed.get().rstrip(), '    ')}\n\n{escape_markdown(table.caption)}"


def as_latex(table: ReportTable, caption: str) -> str:
    """A float that needs booktabs and adjustbox."""

    def line(cells: list[str]) -> str:
        escaped = [escape_latex(cell) for cell in cells]
        return " & ".join(re.sub("^  ", r"\\quad ", cell) for cell in escaped) + r" \\"

    header = re.sub(r"(?<=& )alpha J(\d)(?= [&\\])", r"$\\alpha$ J\1", line(table.header))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape_latex(caption)}}}",
        r"\begin{adjustbox}{max width=\linewidth}",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *map(line, table.rows), r"\bottomrule"),
        r"\end{tabular}",
        r"\end{adjustbox}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def terminal() -> Console:
    console = Console(highlight=False)
    if not (console.is_terminal or console.is_jupyter):
        console.width = 1000  # a file or a pipe has no edge
    return console


def print_captioned(table: ReportTable, console: Console) -> None:
    caption = Text.assemble((f"{printable(table.title)}. ", "bold"), printable(table.caption))
    console.print(caption, width=min(console.width, 100))
    print_table(table, console)


def print_table(table: ReportTable, console: Console) -> None:
    """A table too wide for the terminal continues below, so that no number is ever cut."""
    header, *rows = [[printable(cell) for cell in row] for row in [table.header, *table.rows]]
    widths = [
        max(map(cell_len, [*label.split(), *cells]))
        for label, *cells in zip(header, *rows, strict=True)
    ]
    widths[0] = min(widths[0], max(console.width // 2, 5))
    for columns in _fitting(header, widths, console.width):
        part = rich_table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
        part.add_column(Text(header[0]), width=widths[0], overflow="fold")
        for column in columns:
            part.add_column(Text(header[column]), justify="right", width=widths[column])
        for row in rows:
            part.add_row(*(Text(row[column]) for column in [0, *columns]))
        console.print(part)
        console.print()


def _fitting(header: list[str], widths: list[int], room: int) -> Iterator[list[int]]:
    columns: list[int] = []
    for column in range(1, len(widths)):
        if columns and sum(widths[c] + 2 for c in [0, *columns, column]) > room:
            # An interval stays beside the figure that it belongs to.
            cut = len(columns) - (header[column].endswith("interval") and len(columns) > 1)
            yield columns[:cut]
            columns = columns[cut:]
        columns.append(column)
    yield columns
