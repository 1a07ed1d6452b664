"""The agents of one scenario, summarised and ranked."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from itn_gym.agents.base import OPTIMALITY_GAP, meets_bound
from itn_gym.eval.episode import MODES, shares
from itn_gym.eval.experiment import Case, NamedAgent
from itn_gym.eval.records import FIGURES, Key, Record, origin_of, saw_future
from itn_gym.eval.statistics import Estimate, estimate_cost, estimate_mean, worst_tenth
from itn_gym.scenario.pooling import pooling_note

FEW_EPISODES = 5


@dataclass(frozen=True)
class Summary:
    """An agent, or a group of training seeds, over all episodes of a scenario.

    A figure is None where the agent it compares with was not run. Shares are fractions of 1.
    """

    agent: str
    """Its name."""
    members: tuple[str, ...]
    """The agents behind it: itself, or a group's training seeds."""
    cost: Estimate
    """Mean J."""
    worst_tenth: float
    """Mean J of the costliest tenth of the episodes: the CVaR at 90%."""
    saving: float | None
    """The share of ``aon``'s mean J that it saves."""
    difference: Estimate | None
    """Its J less the reference agent's, paired by episode."""
    gap: float | None
    """The share by which its mean J exceeds the oracle's mean lower bound."""
    modal_split: dict[str, float]
    """The shares of the TEU that leave their origin terminal by truck, train and barge."""
    means: dict[str, float | None]
    """The mean of each number in ``episodes.csv``."""
    trained_by: str | None = None
    """For a learned policy: imitation, reinforcement learning, both, or "not recorded"."""
    sees_future: bool = False
    """Whether it was given true forecasts."""


class Comparison:
    """Only agents that finished every episode are ranked: a mean over the rest would flatter."""

    def __init__(
        self,
        case: Case,
        named_agents: list[NamedAgent],
        records: Mapping[Key, Record],
        reference: str | None,
    ) -> None:
        self.case = case
        self.records = {
            e.name: [records[case.name, e.name, seed] for seed in case.seeds] for e in named_agents
        }
        self.failures = {
            name: failed
            for name, played in self.records.items()
            if (failed := [record for record in played if record.error is not None])
        }
        sound = [named for named in named_agents if named.name not in self.failures]
        self.oracles = [e.name for e in sound if saw_future(e.agent, self.records[e.name])]
        self._origins = {e.name: origin_of(e.agent, self.records[e.name]) for e in sound}
        self.groups = {
            label: members
            for label, members in _groups(named_agents).items()
            if not set(members) & set(self.failures)
        }
        self.baseline = _find("aon", sound)
        self.reference = _find(reference or "rh", sound)
        self.bounds = self._bounds()
        """[episode], or None."""
        members = {named.name: (named.name,) for named in sound} | self.groups
        summaries = [self._summarise(name, agents) for name, agents in members.items()]
        self.summaries = {s.agent: s for s in sorted(summaries, key=lambda s: s.cost.mean)}

    @property
    def ranked(self) -> list[Summary]:
        """Cheapest first, a group standing for its training seeds."""
        grouped = {name for members in self.groups.values() for name in members}
        return [summary for name, summary in self.summaries.items() if name not in grouped]

    def values(self, agent: str, figure: str = "cost") -> np.ndarray:
        """[member, episode], NaN where the figure is not known."""
        members = self.groups.get(agent, (agent,))
        rows = [[record.figures[figure] for record in self.records[name]] for name in members]
        return np.array(rows, dtype=float)

    def curves(self, agent: str, curve: str) -> np.ndarray:
        """[episode, step]; a group's members follow one another."""
        members = self.groups.get(agent, (agent,))
        return np.array([record.curves[curve] for name in members for record in self.records[name]])

    def traces(self, trace: str) -> dict[str, np.ndarray]:
        """[step, node or link] in the first episode, for each ranked agent."""
        return {
            summary.agent: np.mean([self.records[m][0].traces[trace] for m in summary.members], 0)
            for summary in self.ranked
        }

    def notes(self) -> Iterator[str]:
        """What a reader of the tables must know."""
        for name, failed in self.failures.items():
            count = f"{len(failed)} of {len(self.case.seeds)} episodes"
            yield (
                f"FAILED: {name} is not ranked, as it failed in {count}. "
                f"With seed {failed[0].seed}: {failed[0].error}"
            )
        if self.case.is_deterministic and len(self.case.seeds) == 1:
            yield (
                "The scenario is deterministic, so each agent ran once. For an agent that draws "
                "random numbers that is a single draw; --repeat runs every episode."
            )
        elif self.case.is_deterministic:
            yield "The scenario is deterministic: episodes differ only in the agents' own draws."
        if 1 < len(self.case.seeds) < FEW_EPISODES:
            yield (
                f"Intervals on {len(self.case.seeds)} episodes are wide and only rough; "
                "play 30 or more for figures to publish."
            )
        yield from filter(None, [pooling_note(self.case.scenario)])
        for name in self.oracles:
            yield f"Agent {name} sees the future.{self._optimality(name)}"
        if self.groups:
            yield "The interval of a group covers the variation between its training seeds too."
        for summary in self.ranked:
            if steps := summary.means["fallback_steps"]:
                yield f"The solver of {summary.agent} fell back in {steps:.3g} steps per episode."

    def _optimality(self, name: str) -> str:
        if self.bounds is None:
            return " It gave no lower bound for every episode, so no gap is shown."
        costs = self.values(name)[0]
        apart = int((~meets_bound(costs, self.bounds)).sum())
        if not apart:
            return f" Its plan is proven optimal to within {OPTIMALITY_GAP:.2%}."
        return (
            f" Its plan and its proven bound differ in {apart} of {len(costs)} episodes: the "
            f"optimum's mean lies between {self.bounds.mean():,.0f} and {costs.mean():,.0f}."
        )

    def _bounds(self) -> np.ndarray | None:
        found = [self.values(name, "lower_bound")[0] for name in self.oracles]
        best = np.fmax.reduce([np.full(len(self.case.seeds), np.nan), *found])
        return None if np.isnan(best).any() else best

    def _summarise(self, name: str, members: tuple[str, ...]) -> Summary:
        costs = self.values(name)
        means = {figure: float(self.values(name, figure).mean()) for figure in FIGURES}
        above_baseline = _excess(costs, self.values(self.baseline) if self.baseline else None)
        reference = self.values(self.reference) if self.reference else None
        origins = {origin for member in members if (origin := self._origins[member])}
        return Summary(
            agent=name,
            members=members,
            cost=estimate_cost(costs),
            worst_tenth=worst_tenth(costs),
            saving=None if above_baseline is None else 0.0 - above_baseline,
            difference=None if reference is None else estimate_mean(costs, minus=reference),
            gap=_excess(costs, self.bounds),
            modal_split=shares({mode: means[f"{mode}_teu"] for mode in MODES}),
            means={figure: None if np.isnan(mean) else mean for figure, mean in means.items()},
            trained_by="; ".join(sorted(origins)) or None,
            sees_future=any(member in self.oracles for member in members),
        )


def _excess(costs: np.ndarray, base: np.ndarray | None) -> float | None:
    return None if base is None or base.mean() <= 0 else float(costs.mean() / base.mean() - 1)


def _find(wanted: str, named_agents: list[NamedAgent]) -> str | None:
    """The agent of that name, or else the one that was made from that spec."""
    names = [e.name for e in named_agents if e.name == wanted]
    return next(iter(names + [e.name for e in named_agents if e.spec == wanted]), None)


def _groups(named_agents: list[NamedAgent]) -> dict[str, tuple[str, ...]]:
    members = defaultdict(list)
    for named in named_agents:
        if named.group is not None:
            members[named.group].append(named.name)
    return {
        f"{group} ({len(names)} seeds)": tuple(names)
        for group, names in members.items()
        if len(names) > 1
    }
