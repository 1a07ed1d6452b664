"""A damaged file gives a scenario that runs, or a clear error; never a crash."""

import json
import os
import random
import re
import zipfile

import numpy as np
import pytest
from small_tables import settings, write_tables

from itn_gym import ITNEnv, ScenarioError, load_scenario
from itn_gym.scenario.examples import write_example
from itn_gym.scenario.schema.size import state_bytes

ROUNDS = int(os.environ.get("ITN_DAMAGE_ROUNDS", "150"))
SCRAPS = [
    *"\",;:[]{}#&*-'\t\n\0é",
    *["", "0", "-1", "0.001", "1e-320", "1e12", "1e999", "nan", "null", "true", "9" * 400, "1,5"],
    *["[]", "{}", "[[]]", "2026-03-02", "0001-01-01", "9999-12-31T23:00+01:00", "25:00", "99999"],
]
FREEWAYS = (
    "mode,origin,destination,km,depart_h,hours,capacity_teu,cost_per_teu,lanes,traffic\n"
    "barge,Port,Köln,250,2026-03-02 04:00,17,100,15.5,,\n"
    "truck,Port,Venlo,195,,2.6,1000,134,2,0: 18; 7: 42\n"
    "truck,Venlo,Köln,90,,1.2,1000,62,,\n"
)
TERMINALS = "terminal,lon,lat,storage_teu,unload_teu_per_hour,transfer_h\nVenlo,6,51,50,20,1.5\n"


def damaged(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 3])):
        words = list(re.finditer(rb"[\w.]+", content))
        if not words:
            break
        start, end = rng.choice(words).span()
        scrap, lines = rng.choice(SCRAPS).encode(), content.splitlines(keepends=True)
        line = rng.randrange(len(lines))
        content = rng.choice(
            [
                *[content[:start] + scrap + content[end:]] * 4,
                *[content[:start] + rng.choice(words)[0] + content[end:]] * 2,
                content[:start] + rng.randbytes(2) + content[start:],
                content[:start],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return content


def runs(source) -> bool:
    try:
        scenario = load_scenario(source)
    except ScenarioError as error:
        assert error.faults
        assert all(fault.message for fault in error.faults)
        return False
    if state_bytes(scenario) < 2**22:
        env = ITNEnv(scenario)
        env.reset(seed=0)
        env.action_space.seed(0)
        for _ in range(min(scenario.steps, 30)):
            seen, reward, *_ = env.step(env.action_space.sample())
            assert np.isfinite(reward)
            assert np.isfinite(seen).all()
    return True


def outcomes(source, files):
    rng, found = random.Random(0), set()
    for _ in range(ROUNDS):
        file = rng.choice(files)
        whole = file.read_bytes()
        file.write_bytes(damaged(whole, rng))
        found.add(runs(source))
        file.write_bytes(whole)
    return found


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_damaged_documents(tmp_path, suffix):
    write_example(path := tmp_path / "s.yaml")
    path.write_text(re.sub(r"(?m)^# (?=  |uncertainty|disruptions)| *#.*", "", path.read_text()))
    if suffix == ".json":
        data = load_scenario(path).to_dict()
        (path := path.with_suffix(suffix)).write_text(json.dumps(data, indent=1))
    assert load_scenario(path).disruptions
    assert outcomes(path, [path]) == {True, False}


def test_damaged_tables(tmp_path):
    chosen = settings(start_time="2026-03-02", step_hours=1, steps=70, delay_probability=0.1)
    write_tables(tmp_path, services=FREEWAYS, terminals=TERMINALS, settings=chosen)
    assert outcomes(tmp_path, sorted(tmp_path.iterdir())) == {True, False}


def test_damaged_workbooks(tmp_path):
    write_example(path := tmp_path / "book.xlsx")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    rng, found = random.Random(0), set()
    for _ in range(ROUNDS // 3):
        victim = rng.choice([name for name in parts if name.startswith("xl/")])
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damaged(part, rng) if name == victim else part)
        found.add(runs(path))
    assert found == {True, False}
