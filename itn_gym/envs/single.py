"""The Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from itn_gym.envs.base import RENDER_FPS, SimulatorOwner, warn_of_options
from itn_gym.errors import ITNError
from itn_gym.scenario import ScenarioLike
from itn_gym.sim.measures import MEASURES
from itn_gym.sim.simulator import as_action
from itn_gym.sim.situation import Situation


class ITNEnv(SimulatorOwner, gymnasium.Env[np.ndarray, np.ndarray]):
    """The intermodal transport network of Li, Negenborn and De Schutter (2014).

    **Action.** ``Box(-1, 1)``, one entry per option in ``options``: for a demand at a node, hold
    or send on one link. A node's shares are ``max(a, 0)`` normalised; if none is positive it
    holds. Values outside the box are clipped. Limits scale departures down, and what they do not
    admit stays at the node.

    **Observation.** A flat, scaled ``Box``, named by ``observation_names()``: time left, what is
    at hand at each node, what is under way and when it arrives, freeway travel times, forecasts
    of demand, traffic, limits and cost rates over ``forecast_steps``, and what is due.

    **Reward.** Minus the step's cost in EUR. An episode's rewards sum to -J, its total cost.

    **End.** ``terminated`` after the scenario's ``steps``, never ``truncated``: the last reward
    prices whatever is still in the network.

    **Info.** ``flows`` (demands by links, TEU/h admitted), ``travel_steps`` (per link, for what
    entered in this step), the terms of the cost (keys that end in ``_cost``), ``euros``,
    ``delivered_teu``, ``co2_kg``, ``late_teu_hours`` and ``overflow_teu_hours``. ``reset`` gives
    the same keys, with no flows and no costs.

    Args:
        scenario: A bundled name, a path, a dict or a ``Scenario``.
        render_mode: ``"rgb_array"``, ``"human"`` or None.

    Raises:
        ITNError: If the scenario is faulty or the mode unknown.

    Examples:
        ```python
        import gymnasium as gym

        env = gym.make("itn_gym:ITN-v0", scenario="venlo-uncertain")
        observation, info = env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        ```
    """

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, scenario: ScenarioLike = "paper", render_mode: str | None = None) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise ITNError(f"unknown render_mode {render_mode!r}; use 'rgb_array' or 'human'")
        self.render_mode = render_mode
        self.observation_space, self.action_space = self._build(scenario, 1)
        model = self.network.model
        self._action_shape = (self.network.option_count,)
        self._step_hours = model.step_hours
        self._arc_at = np.full((len(model.demands), len(model.links)), len(model.arcs))
        self._arc_at[model.arcs["demand"], model.arcs["link"]] = range(len(model.arcs))
        self._has_slow_trips = bool(len(model.exogenous.delays))
        self._blank_info: dict[str, Any] = dict.fromkeys(("flows", "travel_steps", *MEASURES), 0.0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: Fixes its demand, traffic and disruptions, and those of later unseeded ones.
            options: There are none; any that are given are ignored with a warning.

        Returns:
            The first observation, and an ``info`` with no flows and no costs.
        """
        if options:
            warn_of_options(options)
        super().reset(seed=seed)
        if seed is not None:
            self.simulator.seed([seed])
        elif not self.simulator.is_seeded:
            self.simulator.seed([int(self.np_random.integers(2**62))])
        seen = self.simulator.reset().ravel()
        if self.render_mode == "human":
            self.render()
        info = self._blank_info.copy()
        info["flows"] = np.zeros(self._arc_at.shape)
        info["travel_steps"] = self.simulator.flat_views[0].copy()
        return seen, info

    def step(self, action: ArrayLike) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Split the containers at every node, and let one step pass.

        Args:
            action: A weight for each of ``options``.

        Returns:
            The observation, the reward, ``terminated``, False for ``truncated``, and ``info``.

        Raises:
            ITNError: If the action has the wrong shape or holds a NaN. The state stays as it was.
            gymnasium.error.ResetNeeded: Before the first ``reset``, or after the episode's end.
        """
        simulator = self.simulator
        travel_steps, measures = simulator.flat_views
        info = self._blank_info.copy()  # quicker to fill than a dict that must grow
        info["travel_steps"] = travel_steps.copy()
        seen = simulator.step(as_action(action, self._action_shape)[None])
        info.update(zip(MEASURES, measures.tolist()))  # noqa: B905
        scratch = simulator.parts[0].scratch
        if self._has_slow_trips:
            info["travel_steps"] = scratch.trip_steps[:, 0].copy()
        flows = scratch.flow_teu.take(self._arc_at)
        info["flows"] = flows if self._step_hours == 1 else flows / self._step_hours
        if self.render_mode == "human":
            self.render()
        return seen.ravel(), simulator.reward.item(), simulator.is_finished, False, info

    def situation(self, *, with_future: bool = False) -> Situation:
        """What an agent knows now.

        Args:
            with_future: Make its forecasts true, for an oracle.

        Returns:
            A copy of the present, in the scenario's own units.

        Raises:
            gymnasium.error.ResetNeeded: Before the first ``reset``.
        """
        return Situation(self.simulator, with_future=with_future)

    def action_from_flows(self, flows: ArrayLike) -> np.ndarray:
        """The action that asks for these flows, and holds the rest.

        Args:
            flows: [demand, link], in TEU per hour. Where a node has less at hand, its flows shrink
                in proportion.

        Returns:
            An action for this step. The network's limits still apply to it.

        Raises:
            ITNError: If the shape is wrong, or a flow is negative, not finite, or on a link that
                its demand cannot use.
        """
        return self.situation().action_from_flows(flows)

    def render(self) -> Any:
        """The present as a [row, column, RGB] array in ``rgb_array`` mode, and else None."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a mode; pass render_mode='rgb_array' to make()")
            return None
        return self._get_viewer(self.render_mode).render(self.situation())

    def close(self) -> None:
        """Close the window, if there is one."""
        self._close_viewer()
