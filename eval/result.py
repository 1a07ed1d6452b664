"""What ``evaluate`` returns."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.text import Text

from itn_gym.common.text import any_text_on_stdout, printable
from itn_gym.errors import ITNError
from itn_gym.eval.comparison import Comparison, Summary
from itn_gym.eval.report.formats import print_captioned, terminal
from itn_gym.eval.report.tables import agent_tables, heading
from itn_gym.eval.statistics import Estimate, estimate_mean


class Evaluation:
    """The results of every agent on every episode, from ``evaluate`` or ``load_evaluation``."""

    def __init__(
        self, comparisons: list[Comparison], rows: list[dict[str, Any]], out: Path | None
    ) -> None:
        self._comparisons = {comparison.case.name: comparison for comparison in comparisons}
        self.rows = rows
        """The rows of ``episodes.csv``, ready for ``pandas.DataFrame``."""
        self.out = out
        """The folder with the report, if there is one."""

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the episodes in which an agent failed."""
        return [row for row in self.rows if row["status"] == "failed"]

    def ranking(self, scenario: str | None = None) -> list[Summary]:
        """The agents by their mean J.

        Args:
            scenario: Its name; needed only if there are several.

        Returns:
            Their summaries, cheapest first. A group stands for its training seeds.

        Raises:
            ITNError: If the scenario is unknown.
        """
        return self._comparison(scenario).ranked

    def summary(self, agent: str, scenario: str | None = None) -> Summary:
        """One agent's line of the tables.

        Args:
            agent: Its name, or that of a group of training seeds.
            scenario: Its name; needed only if there are several.

        Returns:
            Its figures over all episodes.

        Raises:
            ITNError: If the agent or the scenario is unknown, or the agent failed.
        """
        comparison = self._comparison(scenario)
        if failed := comparison.failures.get(agent):
            raise ITNError(f"agent {agent} failed with seed {failed[0].seed}: {failed[0].error}")
        groups = {label.rpartition(" (")[0]: label for label in comparison.groups}
        name = agent if agent in comparison.summaries else groups.get(agent)
        if name is None:
            known = ", ".join(comparison.summaries)
            raise ITNError(f"there is no result for agent {agent!r}; use one of: {known}")
        return comparison.summaries[name]

    def costs(self, agent: str, scenario: str | None = None) -> np.ndarray:
        """One agent's cost in each episode.

        Args:
            agent: Its name, or that of a group of training seeds.
            scenario: Its name; needed only if there are several.

        Returns:
            J as [episode], or for a group as [training seed, episode].

        Raises:
            ITNError: If the agent or the scenario is unknown, or the agent failed.
        """
        costs = self._comparison(scenario).values(self.summary(agent, scenario).agent)
        return costs[0] if len(costs) == 1 else costs

    def difference(self, agent: str, other: str, scenario: str | None = None) -> Estimate:
        """Compare two agents on the same episodes.

        Args:
            agent: Its name, or that of a group of training seeds.
            other: The one to compare it with.
            scenario: Its name; needed only if there are several.

        Returns:
            The mean of ``agent``'s J less ``other``'s, with its paired 95% interval.

        Raises:
            ITNError: If an agent or the scenario is unknown, or an agent failed.
        """
        return estimate_mean(self.costs(agent, scenario), minus=self.costs(other, scenario))

    @any_text_on_stdout()
    def print(self, *, details: bool = True) -> None:
        """Print each scenario's ranking.

        Args:
            details: Also print the terms of J, the modal split and the other amounts.
        """
        console = terminal()
        for comparison in self._comparisons.values():
            console.print(Text(printable(heading(comparison)), style="bold"), end="\n\n")
            for table in agent_tables(comparison)[: None if details else 1]:
                print_captioned(table, console)
            for note in comparison.notes():
                console.print(Text(printable(note)), soft_wrap=True)
            console.print()

    def __repr__(self) -> str:
        return f"<Evaluation of {len(self.rows)} episodes on {', '.join(self._comparisons)}>"

    def _comparison(self, scenario: str | None) -> Comparison:
        if scenario is None and len(self._comparisons) == 1:
            return next(iter(self._comparisons.values()))
        if scenario not in self._comparisons:
            known = ", ".join(self._comparisons)
            raise ITNError(f"scenario is {scenario!r}; pass one of: {known}")
        return self._comparisons[scenario]
