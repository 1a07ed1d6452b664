"""``itn render``"""

import numpy as np
import pytest
from PIL import Image, ImageSequence

from itn_gym import ITNEnv
from itn_gym.agents import make_agent
from itn_gym.cli import main
from itn_gym.eval.episode import run_episode


def render(out, *words):
    return main(["render", "--out", str(out), *words])


def frames_of(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def test_agents_meet_the_episode_that_evaluation_gives_them(tmp_path, capsys):
    out = tmp_path / "new" / "episode.gif"
    words = "--scenario", "paper-uncertain", "--seed", "10003", "--agents", "aon", "random", "aon"
    assert render(out, *words) == 0
    printed = capsys.readouterr().out
    for spec in ("aon", "random"):
        episode = run_episode(ITNEnv("paper-uncertain"), make_agent(spec), 10_003)
        assert (
            f"{spec}: J {episode.cost:,.0f}, total {episode.totals['euros']:,.0f} EUR\n" in printed
        )

    frames = frames_of(out)
    assert len(frames) == ITNEnv("paper-uncertain").scenario.steps + 1
    # Below the heading and above the legend, without the dividing lines.
    left, middle, right = (part[70:-100, 1:] for part in np.hsplit(frames[4], 3))
    assert np.array_equal(left, right)
    assert not np.array_equal(left, middle)


def test_the_gif_keeps_the_colours_and_the_last_step(tmp_path):
    assert render(tmp_path / "a.gif", "--agents", "aon", "--every", "3") == 0
    frames = frames_of(tmp_path / "a.gif")
    assert len(frames) == 4  # steps 0, 3, 6 and 8
    env = ITNEnv("paper", "rgb_array")
    run_episode(env, make_agent("aon"), 0)
    error = np.abs(frames[-1].astype(int) - env.render())[70:]
    assert np.median(error) == 0
    assert error.mean() < 0.5


def test_five_agents_take_two_rows(tmp_path):
    assert render(tmp_path / "1.gif", "--every", "8", "--agents", "aon") == 0
    assert render(tmp_path / "5.gif", "--every", "8", "--agents", *["aon"] * 5) == 0
    one, five = (frames_of(tmp_path / name)[0].shape for name in ("1.gif", "5.gif"))
    assert five[1] == 3 * one[1]
    assert 1.5 * one[0] < five[0] < 2 * one[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--out", "film.mp4"], "no GIF file"),
        (["--fps", "0"], "use 0.1 to 50"),
        (["--fps", "nan"], "use 0.1 to 50"),
        (["--every", "0"], "use 1 or more"),
        (["--seed", "-1"], "use 0 or more"),
        (["--agents", "aon", "aom"], "unknown agent 'aom'"),
        (["--scenario", "vemlo"], "vemlo"),
    ],
)
def test_bad_input_leaves_an_earlier_file_alone(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = tmp_path / "episode.gif"
    out.write_text("earlier")
    assert render(out, *words) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [out]
    assert out.read_text() == "earlier"
