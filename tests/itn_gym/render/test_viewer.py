"""A viewer made from public objects alone."""

import numpy as np
import pytest

from itn_gym import ITNEnv, ITNError, load_scenario
from itn_gym.render import Viewer


@pytest.fixture(scope="module")
def env():
    env = ITNEnv("paper", render_mode="rgb_array")
    env.reset(seed=0)
    env.step(np.ones(env.action_space.shape))
    return env


def test_each_way_to_make_one_draws_what_the_environment_does(env):
    viewers = [
        Viewer("paper"),
        Viewer(env.scenario),
        Viewer(env.network, "rgb_array", 2),
        Viewer(network=env.network, render_mode="rgb_array", fps=2),
    ]
    for viewer in viewers:
        assert np.array_equal(viewer.render(env.situation()), env.render())


def test_it_draws_a_variant_of_its_network_and_no_other(env):
    assert Viewer("paper-uncertain").render(env.situation()).ndim == 3
    data = load_scenario("paper").to_dict()
    data["links"].reverse()
    viewer = Viewer(data)
    with pytest.raises(ITNError, match=r"Viewer\(situation.scenario\)"):
        viewer.render(env.situation())
    with pytest.raises(ITNError, match=r"situation\(\)"):
        viewer.render(env)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [((), "one scenario"), (("paper", "gif"), "render_mode"), (("paper", "human", -1), "fps")],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ITNError, match=named):
        Viewer(*arguments)
