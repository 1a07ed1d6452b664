"""No public call lets a kernel touch memory that it should not."""

import copy
import mmap
import pickle

import numpy as np
import pytest

from itn_gym import ITNEnv, ITNError, ITNVectorEnv
from itn_gym.agents import make_agent


def mapped(thing, folder):
    """A copy whose arrays are read-only maps of files, as a joblib worker gets them."""
    buffers, maps = [], []
    content = pickle.dumps(thing, 5, buffer_callback=buffers.append)
    for n, buffer in enumerate(buffers):
        # The leading byte leaves each array unaligned too.
        (path := folder / f"{id(thing)}-{n}").write_bytes(b"\0" + buffer.raw().tobytes())
        with path.open("rb") as file:
            maps.append(memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))[1:])
    return pickle.loads(content, buffers=maps)


@pytest.fixture
def env():
    env = ITNEnv("paper-uncertain")
    env.reset(seed=10_000)
    env.step(ones(env))
    return env


def ones(env):
    return np.ones(env.action_space.shape, np.float32)


def test_a_mapped_or_copied_rollout_goes_on_by_itself(env, tmp_path):
    situation = env.situation()
    rollout = situation.rollout(situation.forecast())
    rollout.step(ones(env))
    twins = [mapped(rollout, tmp_path), copy.copy(rollout), copy.deepcopy(rollout), rollout]
    costs = [[twin.step(ones(env)) for _ in range(3)] for twin in twins]
    assert costs == [costs[-1]] * 4


def test_a_mapped_situation_forecasts_samples_and_rolls_out(env, tmp_path):
    def results(situation):
        [future] = situation.sample_futures(1, np.random.default_rng(0))
        cost = situation.rollout(future).step(ones(env))
        return situation.observation.tolist(), situation.forecast().table.tolist(), cost

    assert results(mapped(env.situation(), tmp_path)) == results(env.situation())


@pytest.mark.parametrize("name", ["shortest-path", "rh:method=slp", "oracle", "pretrained"])
def test_a_mapped_agent_and_environment_go_on_as_the_originals(env, tmp_path, name):
    agent = make_agent(name)
    env.step(agent.act(env.situation(with_future=True)))
    rewards = [
        [world.step(one.act(world.situation(with_future=True)))[1] for _ in range(3)]
        for one, world in (mapped((agent, env), tmp_path), (agent, env))
    ]
    assert rewards[0] == pytest.approx(rewards[1], rel=1e-6)


@pytest.mark.parametrize(
    "odd",
    [
        lambda a: np.frombuffer(b"\0" + a.tobytes(), np.float32, offset=1),
        lambda a: a[::-1].copy()[::-1],
        lambda a: a.astype(">f4"),
        lambda a: np.ma.array(a),
    ],
)
def test_any_array_of_the_right_numbers_is_the_same_action(env, odd):
    action = np.linspace(-1, 1, len(ones(env)), dtype=np.float32)
    situation, twin = env.situation(), copy.deepcopy(env)
    cost = situation.rollout(situation.forecast()).step(odd(action))
    assert -cost == env.step(odd(action))[1] == twin.step(action)[1]


def test_a_rollout_checks_conditions_that_are_changed_under_it(env):
    situation = env.situation()
    first, second = (situation.rollout(situation.forecast()) for _ in range(2))
    second.conditions.table = np.asfortranarray(second.conditions.table)
    assert [first.step(ones(env)) for _ in "ab"] == [second.step(ones(env)) for _ in "ab"]
    second.conditions.table = second.conditions.table[:, :1]
    with pytest.raises(ITNError, match="not for paper-uncertain"):
        second.step(ones(env))


def test_a_state_that_does_not_fit_changes_nothing(env):
    state, before = env.get_state(), env.situation().observation
    for bad in state._replace(step=10**6), state._replace(arrays=state.arrays[1:]):
        with pytest.raises(ITNError, match="state"):
            env.set_state(bad)
    assert np.array_equal(env.situation().observation, before)


@pytest.mark.parametrize("count", [10**11, 10**30, -1, 2.5])
def test_an_absurd_count_is_refused(env, count):
    with pytest.raises(ITNError, match="number of environments"):
        ITNVectorEnv(count)
    with pytest.raises(ITNError, match="number of futures"):
        env.situation().sample_futures(count, np.random.default_rng(0))
    with pytest.raises(ITNError, match="steps ahead"):
        env.situation().forecast(count)


def test_the_limit_follows_the_memory_that_the_process_may_have(monkeypatch):
    pytest.importorskip("resource")
    monkeypatch.setattr("resource.getrlimit", lambda _: (2**27, 2**27))
    with pytest.raises(ITNError, match=r"limit of 0\.1 GB"):
        ITNVectorEnv(100_000)
