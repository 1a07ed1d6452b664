"""What one solve passes on to the next: routes, binding limits and their duals, travel times."""

import numpy as np

from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.program import Program
from itn_gym.agents.planning.problem.window import Window
from itn_gym.agents.planning.slp.column_generation import EarlierSolution
from itn_gym.agents.planning.slp.moves import Choices


class WarmStart:
    """A plan for one future, as a start for a later step, or for several futures of the same."""

    def __init__(self, plan: Plan, duals: dict[str, np.ndarray]) -> None:
        """``duals`` are [lead, place] for each constraint."""
        self._plan, self._duals = plan, duals

    def earlier(self, program: Program) -> EarlierSolution:
        window, plan = program.window, self._plan
        duals = np.zeros(program.rows)
        for name, values in self._duals.items():
            if (rows := program.grids.get(name)) is not None and values.any():
                duals[rows] = self._aligned(window, values, len(rows))
        lead = plan.start - self._passed(window)
        flows = np.argsort(plan.teu, kind="stable")
        flows = flows[(lead[flows] >= 0) & (lead[flows] < window.horizon)]
        step = np.arange(0, window.steps, window.horizon)[:, None] + lead[flows]
        if len(window.futures) > 1:
            flows = np.tile(flows, len(window.futures))
        return EarlierSolution(duals, step.ravel(), plan.edge[flows], plan.commodity[flows])

    def choices(self, window: Window) -> Choices:
        plan = self._plan
        if self._passed(window):
            steps = self._aligned(window, plan.travel_steps, window.steps)
            steps = steps.clip(window.fastest, window.slowest)
        else:
            # The times that its loads lead to in each future, so that it is feasible in them all.
            steps = window.travel_steps(self._aligned(window, plan.load_teu, window.steps))
        is_open = np.isin(window.charges.key, plan.window.charges.key[plan.charged_teu > 0])
        return Choices(steps, np.where(is_open, 0.0, np.inf))

    def _passed(self, window: Window) -> int:
        return window.situation.step - self._plan.window.situation.step

    def _aligned(self, window: Window, values: np.ndarray, steps: int) -> np.ndarray:
        """The plan's [lead, place] as the window's [step, place]; 0 where it does not reach."""
        futures, passed = len(window.futures), self._passed(window)
        aligned = np.zeros((futures, steps // futures, values.shape[1]), values.dtype)
        kept = values[passed : passed + steps // futures]
        aligned[:, : len(kept)] = kept
        return aligned.reshape(steps, values.shape[1])
