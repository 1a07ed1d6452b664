"""The results as CSV: a row per episode, and a row per agent. Also the failures."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from itn_gym.common.files import write_atomically
from itn_gym.common.spreadsheet import write_csv
from itn_gym.eval.comparison import Comparison
from itn_gym.eval.episode import MODES, shares
from itn_gym.eval.experiment import Case, NamedAgent
from itn_gym.eval.records import FIGURES, Key, Record, origin_of, saw_future
from itn_gym.eval.statistics import Estimate


def episode_rows(
    cases: list[Case], named_agents: list[NamedAgent], records: Mapping[Key, Record]
) -> list[dict[str, Any]]:
    """In an order that does not depend on which episode finished first."""
    return [
        _episode_row(record, named)
        for case in cases
        for named in named_agents
        for seed in case.seeds
        if (record := records.get((case.name, named.name, seed)))
    ]


def summary_rows(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    return [
        {
            "scenario": comparison.case.name,
            "agent": summary.agent,
            "training_seeds": len(summary.members),
            "episodes": len(comparison.case.seeds),
            **with_ends("cost", summary.cost),
            "worst_tenth": summary.worst_tenth,
            "saving": summary.saving,
            "reference": comparison.reference,
            **with_ends("difference", summary.difference),
            "gap": summary.gap,
            **{name: mean for name, mean in summary.means.items() if name != "cost"},
            **{f"{mode}_share": share for mode, share in summary.modal_split.items()},
            "trained_by": summary.trained_by,
            "sees_future": summary.sees_future,
        }
        for comparison in comparisons
        for summary in comparison.summaries.values()
    ]


def write_failures(path: Path, records: Mapping[Key, Record]) -> None:
    """The traceback of each agent's first failure on each scenario; no file without any."""
    firsts: dict[tuple[str, str], str] = {}
    for (scenario, agent, seed), record in sorted(records.items()):
        if record.error is not None:
            text = f"{agent} on {scenario}, seed {seed}:\n{record.traceback or record.error}\n"
            firsts.setdefault((scenario, agent), text)
    if firsts:
        write_atomically(path, "\n".join(firsts.values()))
    else:
        path.unlink(missing_ok=True)


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    """Without a byte-order mark, which a program would take for part of the first column's name."""
    if not rows:
        path.unlink(missing_ok=True)
        return
    write_csv(path, [list(rows[0]), *(list(row.values()) for row in rows)], byte_order_mark=False)


def _episode_row(record: Record, named: NamedAgent) -> dict[str, Any]:
    figures = record.figures
    split = shares({mode: figures[f"{mode}_teu"] for mode in MODES}) if figures else {}
    return {
        "scenario": record.scenario,
        "agent": record.agent,
        "seed": record.seed,
        "status": "ok" if record.error is None else "failed",
        **{name: figures.get(name) for name in FIGURES},
        **{f"{mode}_share": split.get(mode) for mode in MODES},
        "group": named.group,
        "error": record.error,
        "trained_by": origin_of(named.agent, [record]),
        "sees_future": saw_future(named.agent, [record]),
    }


def with_ends(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    return dict(zip([name, f"{name}_low", f"{name}_high"], estimate or [None] * 3, strict=True))
