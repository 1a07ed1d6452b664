"""Output that cannot hold every letter, as a redirect on Windows."""

import io
import json
import sys

import pytest

import itn_gym
from itn_gym.cli import main
from itn_gym.eval import evaluate

LODZ = itn_gym.load_scenario("paper").to_dict() | {"name": "Łódź"}


def printed(monkeypatch, action, encoding="cp1252"):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    assert not action()
    assert stream.errors == "strict"
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    "command",
    ["new Łódź.yaml", "check u.json", "eval --scenario u.json --agents aon --no-report --out Łódź"],
)
def test_a_command_spells_out_what_it_cannot_encode(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "u.json").write_text(json.dumps(LODZ))
    assert r"\u0141ód\u017a" in printed(monkeypatch, lambda: main(command.split()))


def test_so_does_an_evaluation_in_a_users_script(monkeypatch):
    assert r"\u0141\xf3d\u017a" in printed(monkeypatch, evaluate(LODZ, "aon").print, "ascii")
