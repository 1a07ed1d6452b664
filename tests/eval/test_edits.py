"""What an agent or a wrapper does to the things that it can reach changes nobody's cost."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from evaluation import SEED

from itn_gym import ITNEnv, ITNVectorEnv, load_scenario
from itn_gym.agents import make_agent
from itn_gym.agents.specs import BUILT_IN
from itn_gym.eval import evaluate, run_episode

SCENARIO = "venlo-uncertain"


def spoil(thing, seen=None):
    """Edit every array, list and dict that its attributes lead to."""
    seen = {} if seen is None else seen
    if id(thing) in seen:
        return
    seen[id(thing)] = thing
    if isinstance(thing, np.ndarray):
        for part in [thing[name] for name in thing.dtype.names or ()] or [thing]:
            if part.flags.writeable and part.dtype.kind == "f":
                part *= 0.25
    elif isinstance(thing, list | tuple | dict):
        for item in list(thing.values() if isinstance(thing, dict) else thing):
            spoil(item, seen)
        if not isinstance(thing, tuple):
            thing.clear()
    elif type(thing).__module__.startswith("itn_gym."):
        spoil(tuple(vars(thing).values()), seen)


def rebind(situation):
    model = situation.network.model
    situation.network.model = model._replace(link_rates=0 * model.link_rates)


def rollout(situation):
    return situation.rollout(situation.forecast())


EDITS = {
    "options": lambda s: s.options.reverse(),
    "the network's options": lambda s: s.network.options.reverse(),
    "links": lambda s: s.scenario.links.reverse(),
    "a profile": lambda s: s.scenario.demands[0].teu_per_hour.clear(),
    "prices": lambda s: spoil((s.network.model.links, s.network.model.link_rates)),
    "the start": lambda s: s.network.start.stock_teu.fill(50),
    "an attribute": rebind,
    "conditions": lambda s: spoil(s.forecast()),
    "a rollout": lambda s: spoil(rollout(s)),
    "everything": spoil,
}


class Reader:
    """Decides by the scenario, the options and the compiled prices. Then it makes its edit."""

    def __init__(self, edit=id):
        self.edit, self.router = edit, make_agent("shortest-path")

    def act(self, situation):
        links, profile = situation.scenario.links, situation.scenario.demands[0].teu_per_hour
        hours = np.array([1 if n is None else links[n].hours for *_, n in situation.options])
        action = self.router.act(situation) * 0.5 + 0.01 * len(profile) / hours
        self.edit(situation)
        return action


@pytest.fixture(scope="module")
def untouched():
    return evaluate(SCENARIO, Reader(), 2, SEED).costs("Reader").tolist()


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_of_a_situation_reaches_no_later_step_or_agent(name, untouched):
    result = evaluate(SCENARIO, {"editor": Reader(EDITS[name]), "next": Reader()}, 2, SEED)
    assert result.costs("editor").tolist() == result.costs("next").tolist() == untouched


class WhatIf:
    """Asks another agent under other prices and volumes, and puts them back."""

    def __init__(self, spec):
        self.inner = make_agent(spec)

    def act(self, situation):
        network, model = situation.network, situation.network.model
        kept = model.link_rates.copy()
        model.link_rates[...] *= 5
        network.model = copy.deepcopy(model)
        spoil((network.model.links, network.model.exogenous))
        rollout(situation)
        network.model = model
        action = self.inner.act(situation)
        model.link_rates[...] = kept
        return action


@pytest.mark.parametrize("spec", ["priced-path", "pretrained"])
def test_nothing_is_remembered_of_an_edit_that_was_undone(spec):
    def figures(env, agent):
        cost = run_episode(env, agent, SEED).step_cost.sum()
        env.reset(seed=SEED)
        trial = rollout(env.situation())
        return cost, trial.step(np.ones(len(env.options)))

    short = load_scenario(SCENARIO).to_dict() | {"steps": 12}
    first, second = ITNEnv(short), ITNEnv(short)
    edited = run_episode(first, WhatIf(spec), SEED).step_cost.sum()
    assert figures(first, make_agent(spec)) == (plain := figures(second, make_agent(spec)))
    assert figures(second, WhatIf(spec))[0] == edited != plain[0]


def test_a_wrappers_edits_change_no_figure_of_an_episode():
    class Spoiling(gym.Wrapper):
        def step(self, action):
            core = self.unwrapped
            spoil((core.options, core.scenario, core.network))
            spoil(result := self.env.step(action))
            return result

    short = load_scenario("rhine-delays").to_dict() | {"steps": 12}
    plain, spoiled = (
        run_episode(wrap(ITNEnv(short)), make_agent("aon"), SEED)
        for wrap in (gym.Wrapper, Spoiling)
    )
    for name in "step_cost", "flow_teu", "travel_steps", "stock_teu":
        np.testing.assert_array_equal(getattr(spoiled, name), getattr(plain, name))


def test_a_batch_its_copy_and_its_states_outlast_any_edit():
    scenario = load_scenario(SCENARIO)
    plain, edited = ITNVectorEnv(2, SCENARIO), ITNVectorEnv(2, scenario)
    for envs in plain, edited:
        envs.reset(seed=SEED)
    first, second = map(edited.situation, range(2))
    spoil((scenario, first.network, first.options, edited.options, edited.scenario, edited.network))
    assert (second.scenario, second.options) == (plain.scenario, plain.options)
    assert (edited.scenario, edited.options) == (plain.scenario, plain.options)
    twin, action = copy.deepcopy(edited), np.ones(plain.action_space.shape)
    edited.set_state(plain.get_state())
    rewards = [[envs.step(action)[1].tolist() for _ in range(5)] for envs in (plain, edited, twin)]
    assert rewards == [rewards[0]] * 3


@pytest.mark.parametrize("spec", BUILT_IN)
def test_a_network_that_is_only_read_is_not_made_again(spec):
    env = ITNEnv("paper-uncertain")
    network = env.network
    run_episode(env, make_agent(spec), SEED)
    assert env.situation().network is network


def test_the_guard_keeps_no_third_copy_and_stepping_does_not_trip_it():
    env = ITNEnv("rhine-consolidation")
    network, lender = env.network, env.simulator.lender
    (first, _), (second, _) = lender.unlent_arrays(), lender.unlent_arrays()
    assert np.shares_memory(first.arcs, second.arcs)
    assert not np.shares_memory(first.arcs, network.model.arcs)
    run_episode(env, make_agent("aon"), SEED)
    assert env.network is network
