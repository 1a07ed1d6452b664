"""The tables of a comparison, as plain text cells. ``formats`` writes them out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itn_gym.agents.learned.origin import REINFORCEMENT
from itn_gym.eval.comparison import Comparison, Summary
from itn_gym.eval.episode import MODES
from itn_gym.eval.statistics import Estimate
from itn_gym.sim.measures import AMOUNTS, FURTHER_TERMS, PAPER_TERMS

MAX_PLACES = 12
"""How many nodes or links a table or a figure shows."""

Columns = dict[str, Callable[[Summary], str]]


class ReportTable(NamedTuple):
    """The first column holds names, the others mostly numbers."""

    key: str
    title: str
    header: list[str]
    rows: list[list[str]]
    caption: str


def heading(comparison: Comparison) -> str:
    name, seeds = comparison.case.name, comparison.case.seeds
    if len(seeds) == 1:
        return f"{name}: 1 episode, seed {seeds[0]}"
    return f"{name}: {len(seeds)} episodes, seeds {seeds[0]} to {seeds[-1]}"


def agent_tables(comparison: Comparison) -> list[ReportTable]:
    """The ranking, the terms of J, and what the agents did; none if every agent failed."""
    if not comparison.summaries:
        return []
    return [_ranking(comparison), _terms(comparison), _operations(comparison)]


def place_tables(comparison: Comparison) -> list[ReportTable]:
    """Where the containers were in the first episode."""
    if not comparison.summaries:
        return []
    scenario, tables = comparison.case.scenario, []
    for kind, trace, names in (
        ("node", "stock_teu", [node.id for node in scenario.nodes]),
        ("link", "link_teu", scenario.link_names()),
    ):
        traces = comparison.traces(trace)
        rows = [
            [names[place], *(f"{teu[:, place].mean():,.1f}" for teu in traces.values())]
            for place in busiest(traces)
        ]
        caption = (
            f"Mean TEU over the episode with seed {comparison.case.seeds[0]}"
            f"{selection(len(rows), len(names), f'busiest {kind}s')}."
        )
        tables.append(
            ReportTable(f"{kind}s", f"Containers by {kind}", [kind, *traces], rows, caption)
        )
    return tables


def busiest(traces: dict[str, np.ndarray]) -> list[int]:
    """The places that hold the most, in the scenario's order.

    Each agent has the same say, so that one which strands its containers does not choose for all.
    """
    loads = np.array([trace.sum(axis=0) for trace in traces.values()])
    weight = (loads / np.maximum(loads.sum(axis=1, keepdims=True), 1e-9)).sum(axis=0)
    return sorted(np.argsort(-weight, kind="stable")[:MAX_PLACES].tolist())


def selection(shown: int, total: int, what: str) -> str:
    return "" if shown == total else f"; the {shown} {what} of {total}"


def short_origin(summary: Summary) -> str:
    return (summary.trained_by or "").replace(REINFORCEMENT, "RL")


def _ranking(comparison: Comparison) -> ReportTable:
    summaries = comparison.summaries.values()
    has_intervals = any(summary.cost.low is not None for summary in summaries)
    columns: Columns = {}
    caption = "J is in EUR, weighted by priority; lower is better."
    if any(summary.trained_by for summary in summaries):
        columns["trained by"] = short_origin
    if any(REINFORCEMENT in (summary.trained_by or "") for summary in summaries):
        caption += f" RL is {REINFORCEMENT}."
    columns["mean J"] = lambda s: _amount(s.cost.mean)
    if has_intervals:
        columns["95% interval"] = lambda s: _interval(s.cost)
    if len(comparison.case.seeds) > 1:
        columns["worst tenth"] = lambda s: _amount(s.worst_tenth)
    if comparison.baseline:
        columns[f"saving vs {comparison.baseline}"] = lambda s: _percent(s.saving)
    if reference := comparison.reference:
        columns[f"minus {reference}"] = lambda s: _amount(s.difference and s.difference.mean, "+")
        if has_intervals:
            columns["paired 95% interval"] = lambda s: (
                "" if s.agent == reference else _interval(s.difference, "+")
            )
            caption += f" A paired interval wholly below zero means cheaper than {reference}."
    if comparison.bounds is not None:
        columns["gap to bound"] = lambda s: _percent(s.gap)
    columns["ms per decision"] = lambda s: _significant(s.means["decision_ms"] or 0.0)
    return _table(comparison, "ranking", "Ranking", columns, caption)


def _terms(comparison: Comparison) -> ReportTable:
    summaries = comparison.summaries.values()
    further = {k: v for k, v in FURTHER_TERMS.items() if any(s.means[k] for s in summaries)}
    terms = {**PAPER_TERMS, **further, "cost": "J", "euros": "plain EUR"}
    caption = (
        "Means in EUR; the terms add up to J. J1 and J3 are the time and the money spent in the "
        "episode, J2 and J4 the same for what is undelivered at its end. Alpha is "
        f"{comparison.case.scenario.value_of_time:g} EUR per TEU and hour. Plain EUR is J without "
        "the priority weights."
    )
    columns = {label: _mean_of(figure) for figure, label in terms.items()}
    return _table(comparison, "terms", "Terms of J", columns, caption)


def _operations(comparison: Comparison) -> ReportTable:
    def share_of(mode: str) -> Callable[[Summary], str]:
        return lambda summary: f"{summary.modal_split[mode]:.1%}"

    delivered, *others = [(label, _mean_of(figure)) for figure, label in AMOUNTS.items()]
    columns: Columns = {
        **dict([delivered, *((mode, share_of(mode)) for mode in MODES), *others]),
        "fallback steps": lambda s: f"{s.means['fallback_steps']:.3g}",
    }
    caption = "Means per episode. A mode's share is of the TEU that leave their origin terminal."
    return _table(comparison, "operations", "Operations", columns, caption)


def _table(
    comparison: Comparison, key: str, title: str, columns: Columns, caption: str
) -> ReportTable:
    rows = []
    for summary in comparison.ranked:
        rows.append([summary.agent, *(cell(summary) for cell in columns.values())])
        for name in comparison.groups.get(summary.agent, ()):
            member = comparison.summaries[name]
            rows.append([f"  {name}", *(cell(member) for cell in columns.values())])
    return ReportTable(key, title, ["agent", *columns], rows, caption)


def _mean_of(figure: str) -> Callable[[Summary], str]:
    return lambda summary: _amount(summary.means[figure])


def _amount(value: float | None, sign: str = "") -> str:
    if value is None:
        return ""
    if abs(value) < 0.005:
        return "0"
    # Decimals for small amounts, or an interval could seem to touch zero when it does not.
    return f"{value:{sign},.{0 if abs(value) >= 10 else 2}f}"


def _interval(estimate: Estimate | None, sign: str = "") -> str:
    if estimate is None or estimate.low is None:
        return ""
    return f"[{_amount(estimate.low, sign)}, {_amount(estimate.high, sign)}]"


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:z.2%}"


def _significant(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 1 else f"{value:.1f}"
