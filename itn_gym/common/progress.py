"""The progress bar of long commands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console


@contextmanager
def progress_bar(
    label: str, total: int, *, done: int = 0, show: bool = True
) -> Iterator[Callable[..., None]]:
    """Show a bar on stderr. Gives ``advance(amount=1, note="")``; the note follows the bar."""
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        disable=not show,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=total, completed=done, note="")

    def advance(amount: int = 1, note: str = "") -> None:
        bar.update(task, advance=amount, note=note)

    if not show:
        yield advance
        return
    with bar:
        yield advance
