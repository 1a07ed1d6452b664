"""The finished episodes of an evaluation's folder, a line each."""

import json
import logging
import math
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from itn_gym.errors import ITNError
from itn_gym.eval.manifest import MANIFEST, CaseEntry, Manifest
from itn_gym.eval.records import FIGURES, Key, Record
from itn_gym.sim.measures import COST_TERMS, MEASURES

JOURNAL = "journal.jsonl"

# What every version has written. A measure that came later was 0 before it.
_FIRST_FIGURES = """cost lower_bound time_cost end_time_cost transport_cost end_transport_cost
    overflow_cost departure_cost carbon_cost lateness_cost euros delivered_teu co2_kg
    late_teu_hours overflow_teu_hours j1_teu_hours j2_teu_hours truck_teu train_teu barge_teu
    decision_ms decision_median_ms decision_cpu_ms fallback_steps""".split()  # noqa: SIM905
_MAY_BE_UNKNOWN = "lower_bound", "j1_teu_hours", "j2_teu_hours"
_FIRST_CURVES = "cost", "delivered_teu", "teu_at_nodes", "teu_on_links"


class Journal:
    """Failures are not kept, so a rerun tries them again. It does the same for a damaged line."""

    def __init__(self, folder: Path, manifest: Manifest | None) -> None:
        self._path = folder / JOURNAL
        self.finished: dict[Key, Record] = {}
        self._ends_mid_line = False
        if manifest and self._path.exists():
            self._read(manifest)

    def add(self, record: Record) -> None:
        if record.error is None:
            line = json.dumps(asdict(record), default=np.ndarray.tolist, separators=(",", ":"))
            with self._path.open("a", encoding="utf-8") as journal:
                journal.write("\n" * self._ends_mid_line + line + "\n")
            self._ends_mid_line = False

    def _read(self, manifest: Manifest) -> None:
        damaged = []
        with self._path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                self._ends_mid_line = not line.endswith(b"\n")
                record = _parse(line)
                if record and not manifest.lists(record.key):
                    raise ITNError(
                        f"{self._path}, line {number}, holds an episode that {MANIFEST} does not "
                        "list; undo the change to either file, or delete that line"
                    )
                if record and _is_whole(record, manifest.scenarios[record.scenario]):
                    self.finished[record.key] = record
                elif line.strip():
                    damaged.append(number)
        expected = len(manifest.agents) * sum(c.episodes for c in manifest.scenarios.values())
        if damaged and len(self.finished) < expected:
            logging.getLogger("itn_gym").warning(
                f"{self._path}, line {', '.join(map(str, damaged[:10]))}: cut short or damaged, "
                "so its episode counts as not yet played"
            )


def _parse(line: bytes) -> Record | None:
    try:
        found = json.loads(line)
        for part in ("curves", "traces"):
            found[part] = {name: np.array(values) for name, values in found[part].items()}
        later = {f: 0.0 if f in MEASURES else None for f in FIGURES if f not in _FIRST_FIGURES}
        figures = later | found["figures"]
        found["figures"] = {name: figures[name] for name in FIGURES}
        record = Record(**{f.name: found[f.name] for f in fields(Record) if f.name in found})
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return record if list(map(type, record.key)) == [str, str, int] else None


def _is_whole(record: Record, case: CaseEntry) -> bool:
    figures, (steps, nodes, links) = record.figures, case.shape
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_FIRST_CURVES, (steps,))
    if record.seed == case.seed:
        shapes["stock_teu"], shapes["link_teu"] = (steps + 1, nodes), (steps + 1, links)
        shapes["travel_steps"] = steps, links
    arrays = record.curves | record.traces
    return (
        record.error is None
        and all(n in arrays and arrays[n].shape == shape for n, shape in shapes.items())
        and all(array.dtype.kind in "if" for array in arrays.values())
        and all(
            isinstance(figures[n], int | float) or (figures[n] is None and n in _MAY_BE_UNKNOWN)
            for n in _FIRST_FIGURES
        )
        and math.isclose(figures["cost"], sum(figures[term] for term in COST_TERMS), abs_tol=1e-6)
    )
