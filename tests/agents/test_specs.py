"""Naming agents."""

import sys

import pytest

from itn_gym import ITNError
from itn_gym.agents import make_agent
from itn_gym.agents.specs import BUILT_IN

OWN_MODULE = """
class Patient:
    def __init__(self, hours=1):
        self.hours = hours

    def act(self, situation): ...

class Needy(Patient):
    def __init__(self, hours): ...

class Idle: ...
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(OWN_MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("my_rules", None)


def test_options_reach_the_agent():
    agent = make_agent("rh: horizon=5, past-end=True,method=slp,effort=0.5")
    assert (agent.horizon, agent.past_end, agent.method, agent.effort) == (5, True, "slp", 0.5)


def test_a_class_in_the_current_folder(own_module):
    assert make_agent("my_rules:Patient").hours == 1
    assert make_agent("my_rules:Patient:hours=3").hours == 3


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("orcale", "did you mean oracle"),
        ("shortest_path", "did you mean shortest-path"),
        ("RH:horizon=5", "did you mean rh"),
        ("", "unknown agent ''"),
        ("runs/missing", "an existing training folder"),
        (None, "named by text"),
        ("rh:horizn=5", "did you mean horizon"),
        ("aon:horizon=5", "it takes none"),
        ("rh:5", "write name=value"),
        ("rh:horizon=5,horizon=6", "given twice"),
        ("rh:horizon=0", "horizon is 0; use a whole number from 1"),
        ("rh:horizon=2.5", "whole number"),
        ("rh:past_end=maybe", "use true or false"),
        ("rh:method=mlip", "did you mean milp"),
        ("oracle:effort=nan", "a number above 0"),
        ("stochastic-rh:samples=true", "whole number"),
        ("nowhere:Patient", "there is no module 'nowhere'"),
        ("my_rules:Pateint", "did you mean Patient"),
        ("my_rules:Needy", "hours"),
        ("my_rules:Idle", r"give it an act\(situation\) method"),
    ],
)
def test_a_faulty_name_gets_its_remedy(own_module, spec, message):
    with pytest.raises(ITNError, match=message):
        make_agent(spec)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_agent_can_be_reset(name):
    agent = make_agent(name)
    agent.reset(seed=0)
    agent.reset()
