"""The differentiable environment against the simulator, and its gradients against differences."""

import gc
import weakref

import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded
from random_networks import random_scenario

from itn_gym import GraphObservation, ITNError, load_scenario
from itn_gym.scenario.examples import write_example
from itn_gym.train import DifferentiableEnv, ITNVecEnv

BOTH = pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)


def network(seed):
    switches = {"vessel": seed % 2, "slow": seed % 3 > 0, "freeways": seed % 4 % 3}
    scenario = random_scenario(seed, uncertain=seed != 4, tight=seed != 5, **switches)
    if seed % 4 == 3:
        low_water = {"kind": "low_water", "at_hour": 0, "hours": 100, "share": 0.6}
        scenario["disruptions"].append(low_water)
    return scenario


def random_actions(envs, low=-0.5, high=1.2):
    shape = envs.scenario.steps, envs.num_envs, *envs.action_space.shape
    return torch.tensor(np.random.default_rng(0).uniform(low, high, shape).astype(np.float32))


def loss(envs, actions):
    """J, and something of every observation."""
    envs.reset(seed=3)
    total, rng = 0, np.random.default_rng(1)
    for action in actions:
        seen, reward, _ = envs.step(action)
        parts = [seen["slot_features"], seen["option_features"]] if type(seen) is dict else [seen]
        for part in parts:
            total = total + (part * part.new_tensor(rng.normal(0, 10, part.shape))).sum()
        total = total - reward.sum()
    return total


def gradient(envs, actions):
    actions = actions.clone().requires_grad_()
    return torch.autograd.grad(loss(envs, actions), actions)[0]


def assert_follows_the_simulator(scenario, dtype):
    envs, plain = (
        DifferentiableEnv(scenario, 3, dtype=dtype, smoothing_teu=5),
        ITNVecEnv(scenario, 3),
    )
    plain.seed(7)
    exact = 1e-9 if dtype == torch.float64 else 1e-6
    np.testing.assert_allclose(envs.reset(seed=7), plain.reset(), 2e-7, 1e-9)
    for action in random_actions(envs):
        seen, reward, done = envs.step(action)
        expected, rewards, dones, infos = plain.step(action.numpy())
        assert done is bool(dones.all())
        assert seen.dtype == reward.dtype == dtype
        expected = [info["terminal_observation"] for info in infos] if done else expected
        np.testing.assert_allclose(reward, rewards, exact, 1e-9)
        np.testing.assert_allclose(seen, expected, 2e-7, 1e-9)  # the simulator's is float32
        if not done:  # so the volumes are held against its state
            state, model = plain.simulator.state, plain.network.model
            later = state.under_way_teu[len(model.arcs) :]
            owners = [
                *model.slots["demand"],
                *model.arcs["demand"][model.row_arcs[len(model.arcs) :]],
            ]
            volumes = (
                np.vstack([state.at_hand_teu, later]).T * model.demands["observation_scale"][owners]
            )
            np.testing.assert_allclose(seen[:, 1 : 1 + len(owners)], volumes, exact, 1e-9)
    assert done


@BOTH
@pytest.mark.parametrize("scenario", [*range(12), "paper", "rhine-delays"])
def test_values_are_the_simulators(scenario, dtype):
    assert_follows_the_simulator(network(scenario) if type(scenario) is int else scenario, dtype)


def test_values_are_the_simulators_on_tables(tmp_path):
    write_example(tmp_path / "week.xlsx")
    assert_follows_the_simulator(load_scenario(tmp_path / "week.xlsx"), torch.float64)


@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_is_that_of_finite_differences(seed):
    kind = "graph" if seed % 4 == 1 else "flat"
    envs = DifferentiableEnv(network(seed), 2, dtype=torch.float64, observation=kind)
    actions = random_actions(envs, -0.2).double()
    found = gradient(envs, actions)
    assert found.abs().max() > 1
    for n in range(2):
        way = torch.tensor(np.random.default_rng(n).normal(size=actions.shape))
        above, below = (loss(envs, actions + step * way) for step in (1e-7, -1e-7))
        difference = (above - below).item() / 2e-7
        assert (found * way).sum().item() == pytest.approx(difference, rel=1e-5, abs=1e-2)


@pytest.mark.parametrize("smoothing_teu", [0, 4])
@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_gradient_is_autograds(seed, smoothing_teu):
    quick, exact = (
        DifferentiableEnv(network(seed), 3, dtype=dtype, smoothing_teu=smoothing_teu)
        for dtype in (torch.float32, torch.float64)
    )
    actions = random_actions(quick, -0.3)
    actions[:, :, ::5] = 0  # at the edge of the box, the gradient is that from inside
    expected = gradient(exact, actions.double())
    np.testing.assert_allclose(gradient(quick, actions), expected, atol=2e-5 * expected.abs().max())


@BOTH
@pytest.mark.parametrize("weight", [-1.0, 0.0, 1e-25, 1.0])
def test_empty_nodes_and_closed_links_give_no_nan(weight, dtype):
    for scenario in (network(1), "venlo-uncertain"):
        envs = DifferentiableEnv(scenario, 2, dtype=dtype, observation="graph", smoothing_teu=1)
        assert gradient(envs, 0 * random_actions(envs) + weight).isfinite().all()


def two_ways(**dear):
    """Ten TEU go on the first link or on the second, which costs 3 more."""
    return {
        "steps": 4,
        "value_of_time": 1,
        "nodes": [{"id": name, "mode": "truck"} for name in "ab"],
        "links": [
            {"id": "first", "from": "a", "to": "b", "hours": 1, **dear},
            {"id": "second", "from": "a", "to": "b", "hours": 1, "cost_per_teu": 3},
        ],
        "demands": [{"origin": "a", "destination": "b", "teu_per_hour": {0: 10, 2: 0}}],
    }


def slope(scenario, dtype, smoothing_teu):
    """Of J by the first link's share in step 0, where each link takes half."""
    envs = DifferentiableEnv(scenario, dtype=dtype, smoothing_teu=smoothing_teu)
    share = torch.tensor(0.5, requires_grad=True)
    envs.reset(seed=0)
    first = torch.stack([0 * share, share, 1 - share])[None]
    actions = [first, *[torch.tensor([[0.0, 1, 0]])] * 3]
    (-sum(envs.step(action)[1] for action in actions)).backward()
    return share.grad.item()


@BOTH
def test_smoothing_lets_the_gradient_see_a_fixed_cost(dtype):
    scenario = two_ways(cost_per_departure=100)
    assert slope(scenario, dtype, 0) == pytest.approx(-30)
    assert slope(scenario, dtype, 5) == pytest.approx(-30 + 10 * 100 * 5 / (5 + 5) ** 2)


@BOTH
def test_smoothing_lets_the_gradient_see_a_jam_ahead(dtype):
    road = {"length_km": 100, "lanes": 0.01, "max_hours": 2, "other_density": 19}
    scenario = two_ways(freeway=road)
    assert slope(scenario, dtype, 0) == pytest.approx(-30)
    assert -29 < slope(scenario, dtype, 2) < -30 + 10 * 10 / (4 * 2)


@pytest.mark.parametrize("split", ["training", "validation", "test"])
def test_split_and_seed_choose_the_episodes_of_the_vec_env(split):
    envs, plain = (
        kind("paper-uncertain", 2, split=split) for kind in (DifferentiableEnv, ITNVecEnv)
    )
    plain.seed(5)
    np.testing.assert_array_equal(first := envs.reset(seed=5), plain.reset())
    np.testing.assert_array_equal(second := envs.reset(), plain.reset())
    assert first.equal(second) == (split != "training")


def test_episodes_keep_their_own_gradients():
    envs = DifferentiableEnv(network(1), 2)
    actions = random_actions(envs).requires_grad_()
    first = loss(envs, actions)
    loss(envs, 1 - actions)
    for _ in range(2):
        [found] = torch.autograd.grad(first, actions, retain_graph=True)
        assert found.equal(gradient(envs, actions.detach()))


@pytest.mark.parametrize("observation", ["flat", "graph"])
def test_it_keeps_to_its_device(observation):
    envs = DifferentiableEnv(network(1), 2, device="meta", observation=observation, smoothing_teu=1)
    assert gradient(envs, random_actions(envs).to("meta")).device.type == "meta"
    with pytest.raises(ITNError, match="move the policy to meta"):
        envs.reset()
        envs.step(random_actions(envs)[0])


@BOTH
def test_its_graph_is_the_wrappers(dtype):
    envs = GraphObservation(DifferentiableEnv(network(1), 2, dtype=dtype))
    plain = GraphObservation(ITNVecEnv(network(1), 2))
    assert envs.observation_space == plain.observation_space
    plain.seed(0), plain.reset(), envs.reset(seed=0)
    for action in random_actions(envs)[:-1]:
        seen, expected = envs.step(action)[0], plain.step(action.numpy())[0]
        for name in expected:
            np.testing.assert_allclose(seen[name], expected[name], atol=1e-4)


def test_what_autograd_keeps_grows_in_proportion():
    def kept(steps, batch):
        sizes = []
        envs = DifferentiableEnv(
            load_scenario("paper").to_dict() | {"steps": steps}, batch, dtype=torch.float64
        )
        with torch.autograd.graph.saved_tensors_hooks(
            lambda x: sizes.append(x.numel()) or x, lambda x: x
        ):
            loss(envs, random_actions(envs).requires_grad_())
        return sum(sizes)

    assert kept(32, 16) / kept(8, 16) == pytest.approx(4, rel=0.1)
    assert kept(8, 64) / kept(8, 16) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": "rhine", "num_envs": 10**6}, "keeps 72 steps .* has room for .* Use fewer"),
        ({"num_envs": 0}, "number of environments"),
        ({"dtype": torch.float16}, "use torch.float32"),
        ({"device": "abacus"}, "use 'cpu'"),
        ({"split": "train"}, "training"),
        ({"observation": "image"}, "graph"),
        ({"smoothing_teu": -1}, "use 0"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ITNError, match=message):
        DifferentiableEnv(**settings)


@BOTH
def test_bad_steps_are_refused(dtype):
    envs = DifferentiableEnv("paper", 2, dtype=dtype)
    actions = random_actions(envs)
    with pytest.raises(ResetNeeded):
        envs.step(actions[0])
    envs.reset()
    faults = {
        "pass a tensor": actions[0].numpy(),
        "shape": actions[0, 0],
        "NaN": actions[0] * np.nan,
    }
    for message, action in faults.items():
        with pytest.raises(ITNError, match=message):
            envs.step(action)
    assert [envs.step(action)[2] for action in actions] == [False] * 7 + [True]
    with pytest.raises(ResetNeeded):
        envs.step(actions[0])


def test_a_batch_that_is_dropped_in_an_episode_is_freed_and_its_gradient_still_works():
    envs = DifferentiableEnv("paper", 2)
    envs.reset(seed=0)
    action = torch.full((2, *envs.action_space.shape), 0.5, requires_grad=True)
    cost = -sum(envs.step(action)[1] for _ in range(3)).sum()
    simulator = weakref.ref(envs._batch.simulator)
    del envs
    gc.collect()
    assert simulator() is None
    cost.backward()
    assert action.grad.any()


def test_a_batch_keeps_nothing_of_the_graph_of_a_finished_episode():
    envs, done = DifferentiableEnv("paper", 2), False
    envs.reset(seed=0)
    action = torch.full((2, *envs.action_space.shape), 0.5, requires_grad=True)
    while not done:
        _, reward, done = envs.step(action)
    leaf = weakref.ref(action)
    del action, reward, _
    gc.collect()
    assert leaf() is None
