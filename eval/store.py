"""An evaluation's folder: a manifest that says which run it is, and a journal of its episodes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from itn_gym.common.files import scratch_name, write_atomically
from itn_gym.common.folders import locked, versions
from itn_gym.errors import ITNError
from itn_gym.eval.experiment import Case, NamedAgent
from itn_gym.eval.records import Key, Record

FORMAT = 1
MANIFEST = "evaluation.json"
JOURNAL = "journal.jsonl"
LOCK = ".evaluation.lock"


class Store:
    """Finished episodes, a line each. Failures are not kept, so a rerun tries them again."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self.finished: dict[Key, Record] = {}
        self._ends_mid_line = False
        if self._path.exists():
            with self._path.open("rb") as lines:
                for line in lines:
                    self._ends_mid_line = not line.endswith(b"\n")
                    if record := _parse(line):
                        self.finished[record.key] = record

    def add(self, record: Record) -> None:
        if record.error is None:
            line = json.dumps(asdict(record), default=np.ndarray.tolist, separators=(",", ":"))
            with self._path.open("a", encoding="utf-8") as journal:
                journal.write("\n" * self._ends_mid_line + line + "\n")
            self._ends_mid_line = False


@contextmanager
def open_store(folder: Path, cases: list[Case], named_agents: list[NamedAgent]) -> Iterator[Store]:
    """Claim the folder for this run, which must include everything already finished in it."""
    _read_manifest(folder)  # before the lock, so that a stranger's folder gets no file at all
    with locked(folder / LOCK, "evaluation"):
        old, new, store = _read_manifest(folder), _manifest(cases, named_agents), Store(folder)
        if old and (conflicts := list(dict.fromkeys(_conflicts(old, new, list(store.finished))))):
            raise ITNError(
                f"{folder} holds another run: {'; '.join(conflicts)}. Choose another folder. A "
                "run can be resumed, or extended by more agents, scenarios or episodes"
            )
        write_atomically(folder / MANIFEST, json.dumps(new, indent=1) + "\n")
        yield store


def _manifest(cases: list[Case], named_agents: list[NamedAgent]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": versions(),
        "agents": {
            e.name: {"digest": e.digest, "spec": e.spec, "group": e.group} for e in named_agents
        },
        "scenarios": {
            case.name: {
                "digest": case.digest,
                "seed": case.seeds[0],
                "episodes": len(case.seeds),
                "content": json.loads(json.dumps(case.scenario.to_dict(), default=str)),
            }
            for case in cases
        },
    }


def _read_manifest(folder: Path) -> dict[str, Any] | None:
    """None for a folder that is free; an error for one that is not an evaluation's."""
    path = folder / MANIFEST
    if folder.exists() and not folder.is_dir():
        raise ITNError(f"{folder} is a file; choose a new or empty folder for the results")
    if not path.exists():
        for other in sorted(folder.iterdir()) if folder.exists() else []:
            if other.name not in (LOCK, scratch_name(MANIFEST)):
                raise ITNError(
                    f"{folder} holds {other.name} and is no evaluation's folder; "
                    "choose a new or empty one"
                )
        return None
    try:
        manifest = json.loads(path.read_bytes())
        if (found := manifest["format"]) == FORMAT:
            list(_conflicts(manifest, manifest, []))
            return manifest
    except (ValueError, LookupError, TypeError, AttributeError):
        raise ITNError(f"{path} is damaged or another program's; choose another folder") from None
    raise ITNError(
        f"{path} has format {found}, and this itn-gym reads format {FORMAT}; "
        "upgrade itn-gym or choose another folder"
    )


def _conflicts(old: dict[str, Any], new: dict[str, Any], finished: list[Key]) -> Iterator[str]:
    """Why the new run would drop a finished episode, or take it for what it is not."""
    agents = {name: entry["digest"] for name, entry in old["agents"].items()}
    cases = {name: (e["digest"], e["seed"], e["episodes"]) for name, e in old["scenarios"].items()}
    if (version := old["versions"]["itn-gym"]) != new["versions"]["itn-gym"] and finished:
        yield f"it was made by itn-gym {version}"
    for scenario, agent, seed in finished:
        if agent not in new["agents"]:
            yield f"it also has agent {agent}"
        elif agents.get(agent) != new["agents"][agent]["digest"]:
            yield f"agent {agent} had other settings, weights or code"
        digest, first_seed, episodes = cases.get(scenario, (None, None, None))
        if (wanted := new["scenarios"].get(scenario)) is None:
            yield f"it also has scenario {scenario}"
        elif digest != wanted["digest"]:
            yield f"scenario {scenario} had other content"
        elif first_seed != wanted["seed"]:
            yield f"its first seed is {first_seed}"
        elif seed >= wanted["seed"] + wanted["episodes"]:
            yield f"it has {episodes} episodes"


def _parse(line: bytes) -> Record | None:
    """None for a line that a kill cut short; its episode is then played again."""
    try:
        fields = json.loads(line)
        for part in ("curves", "traces"):
            fields[part] = {name: np.array(values) for name, values in fields[part].items()}
        return Record(**fields)
    except (ValueError, LookupError, TypeError, AttributeError):
        return None
