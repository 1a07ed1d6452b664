"""What is kept of an episode."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from itn_gym.agents.base import Agent
from itn_gym.eval.episode import MODES, Episode, leaving_teu, trained_by
from itn_gym.scenario import Scenario
from itn_gym.sim.measures import MEASURES

FIGURES = (
    "cost",
    "lower_bound",
    *MEASURES,
    "j1_teu_hours",
    "j2_teu_hours",
    *(f"{mode}_teu" for mode in MODES),
    "decision_ms",
    "decision_median_ms",
    "decision_cpu_ms",
    "fallback_steps",
)
"""The numbers of an episode, in the order of the columns of ``episodes.csv``."""

Key = tuple[str, str, int]
"""(scenario, agent, seed)"""


@dataclass(frozen=True)
class Record:
    """One agent's result on one episode. A failure has an ``error`` and no numbers."""

    scenario: str
    agent: str
    seed: int
    figures: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    """[step], for the whole network."""
    traces: dict[str, np.ndarray] = field(default_factory=dict)
    """[step, node or link]. Only a scenario's first episode has them."""
    error: str | None = None
    traceback: str = ""
    sees_future: bool = False
    trained_by: str | None = None

    @property
    def key(self) -> Key:
        return self.scenario, self.agent, self.seed


def record_of(key: Key, scenario: Scenario, episode: Episode, with_traces: bool) -> Record:
    totals, alpha = episode.totals, scenario.value_of_time
    by_mode = leaving_teu(scenario, episode.flow_teu.sum(axis=0))
    figures = {
        "cost": episode.cost,
        "lower_bound": episode.lower_bound,
        **totals,
        # The simulator records these two priced, so without a price they are not known.
        "j1_teu_hours": totals["time_cost"] / alpha if alpha else None,
        "j2_teu_hours": totals["end_time_cost"] / alpha if alpha else None,
        **{f"{mode}_teu": teu for mode, teu in by_mode.items()},
        "decision_ms": episode.decision_ms,
        "decision_median_ms": float(np.median(episode.step_decision_ms)),
        "decision_cpu_ms": episode.decision_cpu_ms,
        "fallback_steps": episode.fallback_steps,
    }
    curves = {
        "cost": episode.step_cost,
        "delivered_teu": episode.measures["delivered_teu"],
        "teu_at_nodes": episode.stock_teu[1:].sum(axis=1),
        "teu_on_links": episode.link_teu[1:].sum(axis=1),
    }
    traces = {
        "stock_teu": episode.stock_teu.round(3),
        "link_teu": episode.link_teu.round(3),
        "travel_steps": episode.travel_steps,
    }
    return Record(
        *key,
        figures,
        curves,
        traces if with_traces else {},
        sees_future=episode.sees_future,
        trained_by=episode.trained_by,
    )


def saw_future(agent: Agent, records: Iterable[Record]) -> bool:
    """An agent may ask for it only in ``reset``, so its episodes know best."""
    played = (r.sees_future or r.figures.get("lower_bound") is not None for r in records)
    return bool(getattr(agent, "sees_future", False)) or any(played)


def origin_of(agent: Agent, records: Iterable[Record]) -> str | None:
    """What made its policy. Some agents choose one by the scenario; not all journals say."""
    return next((r.trained_by for r in records if r.trained_by), trained_by(agent))
