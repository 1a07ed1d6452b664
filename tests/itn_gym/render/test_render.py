"""What the pictures show, and Gymnasium's render modes."""

import sys
import warnings
from itertools import pairwise

import gymnasium
import matplotlib
import numpy as np
import pytest
from gymnasium.error import DependencyNotInstalled
from matplotlib.backends.backend_agg import RendererAgg

import itn_gym
from itn_gym import ITNEnv
from itn_gym.render import style
from itn_gym.render.diagram import Diagram, Lane
from itn_gym.render.layout import place_terminals
from itn_gym.render.routing import route_lanes

BOX = np.array([600.0, 400.0])


def line(*names, teu=100, **more):
    """Terminals in a row, joined both ways by two-hour trucks."""
    return {
        "steps": 4,
        "value_of_time": 1,
        "nodes": [{"id": name, "mode": "truck"} for name in names],
        "links": [
            {"from": tail, "to": head, "hours": 2}
            for pair in pairwise(names)
            for tail, head in (pair, pair[::-1])
        ],
        "demands": [{"origin": names[0], "destination": names[-1], "teu_per_hour": teu}],
        **more,
    }


def started(scenario, render_mode="rgb_array"):
    env = ITNEnv(scenario, render_mode)
    env.reset(seed=0)
    return env


def send(env, link, teu):
    flows = np.zeros((1, len(env.scenario.links)))
    flows[0, link] = teu
    env.step(env.action_from_flows(flows))


def count(frame, colour):
    return int((frame == style.as_bytes(colour)).all(axis=2).sum())


def positions(**places):
    return [{"id": name, "longitude": x, "latitude": y} for name, (x, y) in places.items()]


def placed(scenario, gap=40):
    return place_terminals(Diagram(started(scenario).network), BOX, gap)


@pytest.mark.parametrize("name", itn_gym.ENVIRONMENT_IDS.values())
def test_readings_account_for_every_container_and_the_whole_cost(name):
    env = ITNEnv(name)
    env.reset(seed=10_000)
    env.action_space.seed(0)
    diagram, released, cost = Diagram(env.network), 0.0, 0.0
    first = diagram.read(env.situation())
    for _ in range(env.scenario.steps):
        released += env.situation().forecast(1).demand_teu.sum()
        cost -= env.step(env.action_space.sample())[1]
        now = diagram.read(env.situation())
        shown = now.lane_teu.sum() + now.terminal_teu.sum() + now.delivered_teu
        assert shown == pytest.approx(released + first.lane_teu.sum() + first.terminal_teu.sum())
        assert now.cost == pytest.approx(cost)


def test_frames_are_fresh_and_leave_no_trace():
    env = started("paper")
    first = env.render()
    send(env, 0, 130)
    second = env.render()
    assert first.dtype == np.uint8
    assert first.shape == second.shape == (first.shape[0], first.shape[1], 3)
    assert (first != second).any()
    env.reset(seed=0)
    assert np.array_equal(env.render(), first)


def test_a_larger_load_is_wider_and_a_larger_stock_is_bigger():
    lanes, discs = [], []
    for teu in (0, 20, 100):
        env = started(line("A", "B"))
        send(env, 0, teu)
        lanes.append(count(env.render(), style.MODE_COLOURS["truck"]))
        discs.append(count(env.render(), style.STOCK))
    assert lanes[0] < lanes[1] < lanes[2]
    assert discs[0] > discs[1] > discs[2]


def test_a_jam_is_a_travel_time_above_the_typical_one():
    env = started("paper")
    diagram = Diagram(env.network)
    freeway = [lane.mode for lane in diagram.lanes].index("truck")
    all_by_truck = [1.0 if link in (0, 1) else -1.0 for _, _, link in env.options]
    hours, red = [], []
    for _ in range(8):
        hours.append(diagram.read(env.situation()).jam_hours[freeway])
        red.append(count(env.render(), style.JAM))
        env.step(all_by_truck)
    # The freeway takes 1, 2, 3, 3, 3, 2, 2, 2 hours, and typically 2.
    assert hours == [0, 0, 3, 3, 3, 0, 0, 0]
    assert [pixels > red[0] for pixels in red] == [h > 0 for h in hours]


@pytest.mark.parametrize(
    ("event", "lanes", "terminals"),
    [
        ({"kind": "outage", "terminals": ["1"]}, [], ["1"]),
        ({"kind": "incident", "extra_density": 1}, ["truck"], []),
    ],
)
def test_a_disruption_is_marked_where_and_while_it_lasts(event, lanes, terminals):
    scenario = itn_gym.load_scenario("paper").to_dict()
    env = started({**scenario, "disruptions": [{**event, "at_hour": 1, "hours": 1}]})
    diagram, black, readings = Diagram(env.network), [], []
    for _ in range(3):
        black.append(count(env.render(), "black"))
        readings.append(diagram.read(env.situation()))
        send(env, 0, 0)
    assert black[0] == black[2] < black[1]
    assert [diagram.lanes[n].mode for n in np.flatnonzero(readings[1].lane_disrupted)] == lanes
    hit = np.flatnonzero(readings[1].terminal_disrupted)
    assert [diagram.terminals[t] for t in hit] == terminals


@pytest.mark.parametrize(("teu", "late"), [(50, [0, 1, 1, 0]), (0, [0, 0, 0, 0])])
def test_a_slow_trip_with_a_load_shows_its_extra_time_until_it_arrives(teu, late):
    scenario = line("A", "B", disruptions=[{"kind": "slow_trip", "at_hour": 0, "hours": 1}])
    scenario["links"][0]["timetable"] = [{"hour": 0}]
    env = started(scenario)
    diagram, hours, red = Diagram(env.network), [], []
    for _ in range(4):
        reading = diagram.read(env.situation())
        assert not reading.lane_disrupted.any()
        hours.append(reading.late_hours[0])
        red.append(count(env.render(), style.JAM))
        send(env, 0, teu)
    assert hours == late
    assert [pixels > red[0] for pixels in red] == late


def test_stated_positions_keep_north_up_and_east_right():
    a, b, c = placed(line("A", "B", "C", terminals=positions(A=(5, 52), B=(4, 51), C=(7, 50))))
    assert b[0] < a[0] < c[0]
    assert c[1] < b[1] < a[1]


def test_a_terminal_without_a_position_goes_between_its_neighbours():
    a, b, c = placed(line("A", "B", "C", terminals=positions(A=(8, 50), C=(4, 52))))
    assert c[0] < b[0] < a[0]
    assert a[1] < b[1] < c[1]


@pytest.mark.parametrize(
    "terminals",
    [
        [],
        positions(B=(4, 52)),
        positions(A=(4, 52), B=(4, 52)),
        positions(A=(4, 52), B=(4, 52), C=(4, 52), D=(4, 52)),
        positions(A=(4, 52), B=(4.001, 52), C=(4, 52.001), D=(11, 49)),
    ],
)
def test_terminals_stay_apart_and_inside(terminals):
    points = placed(line(*"ABCD", terminals=terminals))
    assert ((points >= -0.1) & (points <= BOX + 0.1)).all()
    gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(4, 1)]
    assert gaps.min() > 36


def test_lanes_of_a_pair_lie_apart_and_pass_around_a_terminal():
    points = np.array([[50.0, 200], [550, 200], [300, 200]])
    lanes = [Lane(0, 1, "barge"), Lane(0, 1, "truck"), Lane(1, 0, "barge"), Lane(1, 0, "truck")]
    curves = route_lanes(lanes, points, BOX, spacing=15, clearance=30)
    assert np.allclose(curves[:, [0, -1]], [points[[lane.tail, lane.head]] for lane in lanes])
    heights = curves[:, curves.shape[1] // 2, 1]
    assert np.diff(np.sort(heights)).min() >= 15 - 1e-9
    assert heights[:2].max() < heights[2:].min()  # eastbound keeps to the south
    assert np.abs(heights - 200).min() > 15


def test_odd_networks_render():
    one_terminal = line("A", "B")
    for node in one_terminal["nodes"]:
        node["terminal"] = "Port"
    in_two_parts = line(*"ABCD")
    del in_two_parts["links"][2:4]
    in_two_parts["demands"][0]["destination"] = "B"
    for scenario in one_terminal, in_two_parts, itn_gym.generate_scenario(30, 5, 12, 0):
        env = started(scenario)
        env.step(np.zeros(env.action_space.shape))
        with warnings.catch_warnings(action="error"):
            frame = env.render()
        assert frame.shape[0] % 16 == frame.shape[1] % 16 == 0
        assert count(frame, style.INK) > 0


@pytest.mark.parametrize("name", ["![x](y) <b>$_", "$a$", r"$\frac$", r"a\$b"])
def test_names_appear_as_typed(name, monkeypatch):
    drawn, draw_text = [], RendererAgg.draw_text

    def spy(self, gc, x, y, words, prop, angle, ismath=False, mtext=None):
        drawn.append((words, ismath))
        draw_text(self, gc, x, y, words, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", spy)
    with matplotlib.rc_context({"text.usetex": True}):
        started(line(name, "B", name=f"{name}!")).render()
    assert {(name, False), (f"{name}!", False)} <= set(drawn)


def test_the_users_matplotlib_style_changes_nothing():
    plain = started("paper").render()
    theirs = {"figure.facecolor": "black", "font.weight": "bold", "lines.linestyle": ":"}
    with matplotlib.rc_context(theirs):
        assert np.array_equal(started("paper").render(), plain)


def test_record_video(tmp_path):
    from moviepy import VideoFileClip

    env = gymnasium.make("ITN-v0", render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    for _ in range(8):
        env.step(env.action_space.sample())
    last = env.unwrapped.render()
    env.close()
    (path,) = (tmp_path / "videos").glob("*.mp4")
    with VideoFileClip(path) as clip:
        frames = list(clip.iter_frames())
    assert len(frames) == 9
    assert np.abs(frames[-1].astype(int) - last).mean() < 3


def test_human_mode_shows_the_same_frame_until_the_window_is_closed(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setitem(ITNEnv.metadata, "render_fps", 1000)
    import pygame

    env = started("paper", "human")
    assert env.render() is None
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert np.array_equal(shown, started("paper").render())
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    send(env, 0, 0)
    send(env, 0, 0)
    assert not pygame.display.get_init()
    env.close()


def test_human_mode_without_pygame_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    with pytest.raises(DependencyNotInstalled, match=r"itn-gym\[video\]"):
        started("paper", "human")
