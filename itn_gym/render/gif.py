"""Episodes side by side, as an animated GIF."""

import io
import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from PIL import Image

from itn_gym.envs.single import ITNEnv
from itn_gym.render import style
from itn_gym.render.diagram import Diagram, DiagramState
from itn_gym.render.panel import Panel

_LAST_FRAME_MS = 3000


class Recorder(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Keeps the ``states`` of the latest episode, one for each k from 0 to N."""

    def __init__(self, env: ITNEnv) -> None:
        super().__init__(env)
        self._core = env
        self.diagram = Diagram(env.network)
        self.states: list[DiagramState] = []

    def reset(self, **arguments: Any) -> Any:
        result = super().reset(**arguments)
        self.states = [self.diagram.read(self._core.situation())]
        return result

    def step(self, action: Any) -> Any:
        result = super().step(action)
        self.states.append(self.diagram.read(self._core.situation()))
        return result


def side_by_side(
    diagram: Diagram, episodes: Sequence[tuple[str, Sequence[DiagramState]]], fps: float, every: int
) -> bytes:
    """A panel for each (title, states); a frame for every ``every``-th step and for the last."""
    panel = Panel(diagram)
    columns = 2 if len(episodes) == 4 else min(len(episodes), 3)
    legend = panel.legend(columns * panel.width)
    full_cost = max(states[-1].cost for _, states in episodes)

    def frame(step: int) -> np.ndarray:
        tiles = [panel.draw(states[step], title, full_cost) for title, states in episodes]
        return np.concatenate([_grid(tiles, columns), legend])

    last = diagram.scenario.steps
    palette = style.palette()
    frames = [_indexed(frame(step), palette) for step in [*range(0, last, every), last]]
    durations = [1000 / fps] * (len(frames) - 1) + [max(_LAST_FRAME_MS, 1000 / fps)]
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return file.getvalue()


def _grid(tiles: list[np.ndarray], columns: int) -> np.ndarray:
    rows = math.ceil(len(tiles) / columns)
    tiles = tiles + [np.full_like(tiles[0], 255)] * (rows * columns - len(tiles))
    grid = np.vstack([np.hstack(tiles[r * columns : (r + 1) * columns]) for r in range(rows)])
    width = tiles[0].shape[1]
    grid[:, width::width] = style.as_bytes(style.RULE)
    return grid


def _indexed(frame: np.ndarray, palette: np.ndarray) -> Image.Image:
    """One palette and no dither: a pixel that stays the same then costs the file nothing."""
    colours = Image.new("P", (1, 1))
    colours.putpalette(palette.tobytes())
    return Image.fromarray(frame).quantize(palette=colours, dither=Image.Dither.NONE)
