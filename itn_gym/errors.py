"""Errors that are the user's to mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from typing import NamedTuple


class ITNError(ValueError):
    """Bad input. The message names the place and the remedy."""


class Fault(NamedTuple):
    """One thing wrong with a scenario."""

    path: tuple[str | int, ...]
    """Where in the scenario, such as ``("links", 3, "hours")``."""
    message: str
    """What is wrong, and the remedy."""

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return f"{place.removeprefix('.')}: {self.message}" if place else self.message


class ScenarioError(ITNError):
    """A faulty scenario. Its text lists everything found.

    Attributes:
        source: The file, folder or name that was read.
        faults: Each ``Fault``, with its place and remedy.
    """

    def __init__(self, source: str, faults: Iterable[Fault]) -> None:
        self.source = source
        self.faults = list(faults)
        super().__init__(source, self.faults)

    def __str__(self) -> str:
        count = f"{len(self.faults)} fault{'s' * (len(self.faults) != 1)}"
        return "\n  ".join([f"{self.source} has {count}:", *map(str, self.faults)])
