"""Pictures of situations, and the environments' ``rgb_array`` and ``human`` modes."""

import os
from numbers import Real

import numpy as np
from gymnasium.error import DependencyNotInstalled

from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.render.diagram import Diagram
from itn_gym.render.panel import Panel
from itn_gym.scenario import Scenario, ScenarioLike, load_scenario
from itn_gym.sim.situation import Situation


class Viewer:
    """Draws situations of one scenario: as arrays, or in a window.

    Args:
        scenario: A bundled name, a path, a dict or a ``Scenario``, such as an environment's.
        render_mode: ``"rgb_array"``, or ``"human"`` for a window.
        fps: The most frames a second in the window; 0 for no limit.
        network: The former name of ``scenario``.

    Raises:
        ITNError: If the scenario is missing or faulty, or the mode or ``fps`` is not valid.
        gymnasium.error.DependencyNotInstalled: If a window is asked for without the ``video``
            extra.

    Examples:
        ```python
        from itn_gym import ITNEnv
        from itn_gym.render import Viewer

        env = ITNEnv("venlo")
        env.reset(seed=0)
        frame = Viewer(env.scenario).render(env.situation())
        ```
    """

    def __init__(
        self,
        scenario: ScenarioLike | Network | None = None,
        render_mode: str | None = "rgb_array",
        fps: float = 2,
        *,
        network: ScenarioLike | Network | None = None,
    ) -> None:
        given = [one for one in (scenario, network) if one is not None]
        if len(given) != 1:
            raise ITNError("a Viewer draws one scenario; write Viewer(env.unwrapped.scenario)")
        if render_mode not in (None, "rgb_array", "human"):
            raise ITNError(f"unknown render_mode {render_mode!r}; use 'rgb_array' or 'human'")
        if render_mode == "human" and not (isinstance(fps, Real) and float(fps) >= 0):
            raise ITNError(f"fps is {fps!r}; use a number from 0")
        [source] = given
        compiled = source if isinstance(source, Network) else Network(load_scenario(source))
        self._checked = compiled.scenario
        self._window = _Window(fps) if render_mode == "human" else None
        self._diagram = Diagram(compiled)
        self._panel = Panel(self._diagram)
        self._legend = self._panel.legend(self._panel.width)

    def render(self, situation: Situation) -> np.ndarray | None:
        """Draw one situation.

        Args:
            situation: From an environment's ``situation()``, or as an agent was given it.

        Returns:
            A new [row, column, RGB] array of bytes; None in ``human`` mode.

        Raises:
            ITNError: If it is no situation, or one of a network with other nodes or links.
        """
        if not isinstance(situation, Situation):
            raise ITNError("a Viewer draws situations; pass env.unwrapped.situation()")
        if situation.scenario is not self._checked:
            if _shape(situation.scenario) != _shape(self._checked):
                raise ITNError(
                    f"this Viewer draws {self._diagram.scenario.name}, whose nodes or links differ "
                    "from the situation's; make one with Viewer(situation.scenario)"
                )
            self._checked = situation.scenario
        picture = self._panel.draw(self._diagram.read(situation), self._diagram.scenario.name)
        frame = np.concatenate([picture, self._legend])
        if self._window is None:
            return frame
        self._window.show(frame)
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()


def _shape(scenario: Scenario) -> tuple[list[str], list[tuple[str, str]]]:
    return [node.id for node in scenario.nodes], [(link.tail, link.head) for link in scenario.links]


class _Window:
    """Once the user closes it, it stays closed and the episode goes on without waiting."""

    def __init__(self, fps: float) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        try:
            import pygame
        except ImportError as error:
            raise DependencyNotInstalled(
                "render_mode='human' needs pygame-ce; run `pip install \"itn-gym[video]\"`, "
                "or use render_mode='rgb_array'"
            ) from error
        self._pygame, self._fps, self._clock = pygame, fps, pygame.time.Clock()
        self._is_closed = False

    def show(self, frame: np.ndarray) -> None:
        if self._is_closed:
            return
        pygame, size = self._pygame, (frame.shape[1], frame.shape[0])
        # pygame has one display, which another environment may have closed or resized.
        pygame.display.init()
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != size:
            screen = pygame.display.set_mode(size)
            pygame.display.set_caption("itn-gym")
        screen.blit(pygame.image.frombuffer(frame.tobytes(), size, "RGB"), (0, 0))
        pygame.display.flip()
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.close()
        else:
            self._clock.tick(self._fps)

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._pygame.display.quit()
