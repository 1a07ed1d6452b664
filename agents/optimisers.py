"""The agents that solve problem (19): over a receding horizon, over sampled futures, or once."""

import time

import numpy as np

from itn_gym.agents.base import meets_bound
from itn_gym.agents.heuristics import ShortestPath
from itn_gym.agents.margins import Margins, tuned_margins
from itn_gym.agents.planning.planner import EACH_STEP, METHODS, ONCE, SAMPLED, Result, solve
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.time_expanded import static_network
from itn_gym.agents.planning.problem.window import Window
from itn_gym.agents.planning.slp.warm_start import WarmStart
from itn_gym.common.checks import (
    check_amount,
    check_choice,
    check_count,
    check_flag,
    check_positive,
)
from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.sim.conditions import Conditions
from itn_gym.sim.measures import objective
from itn_gym.sim.situation import Situation

_MOST_EFFORT = _MOST_SAMPLES = 10_000
# Over all futures: a problem of this size takes about a gigabyte, and a second to set up.
_MOST_LEGS = 1_000_000
_STEPS_AT_ONCE = 12


class _Optimiser:
    """Plans, and keeps to a plan that reaches the end for as long as nothing new is known."""

    def __init__(
        self, method: str = "auto", effort: float = 1.0, time_limit: float = 600.0
    ) -> None:
        self.method = check_choice("method", method, METHODS)
        self.effort = check_positive("effort", effort, _MOST_EFFORT)
        self.time_limit = check_positive("time_limit", time_limit)
        self._network: Network | None = None
        self.reset(0)

    def reset(self, seed: int | None = None) -> None:
        self._seed = np.random.SeedSequence(seed)
        self._begin_episode()

    def _begin_episode(self) -> None:
        self.fallback_steps = 0
        """The steps of this episode in which a solver ran out of time or failed."""
        self._next_step = 0
        self._warm_start: WarmStart | None = None
        self._open_loop: _OpenLoopPlan | None = None

    def act(self, situation: Situation) -> np.ndarray:
        if situation.step >= situation.scenario.steps:
            raise ITNError("the episode is over; call reset() before asking for an action")
        if situation.step == 0:
            self._begin_episode()
        # A pickled agent has its own copy of the network.
        if situation.network is not self._network:
            if self._network is None or situation.scenario != self._network.scenario:
                self._begin_episode()
            self._network, self._edges = situation.network, static_network(situation.network)
        if situation.step != self._next_step:
            self._warm_start = self._open_loop = None
        self._next_step = situation.step + 1

        deadline, futures = time.monotonic() + self.time_limit, self._futures(situation)
        if (
            self._open_loop
            and (action := self._open_loop.next_action(situation, futures)) is not None
        ):
            return action
        window = Window(self._margins(situation).hurried(situation), self._edges, futures)
        result = self._solve(window, deadline)
        self.fallback_steps += result.gave_out
        self._warm_start, self._open_loop = result.warm_start, None
        if result.plan is None:
            return ShortestPath().act(situation)
        if len(futures) == 1 and situation.step + window.horizon == situation.scenario.steps:
            self._open_loop = _OpenLoopPlan(situation, futures[0], result.plan)
        return result.plan.actions(0, 1)[0]

    def _futures(self, situation: Situation) -> list[Conditions]:
        raise NotImplementedError

    def _margins(self, situation: Situation) -> Margins:
        return Margins()

    def _solve(self, window: Window, deadline: float) -> Result:
        return solve(window, self.method, EACH_STEP.times(self.effort), deadline, self._warm_start)


class _OpenLoopPlan:
    """A plan to the end of the episode, with the state that it expects at each step."""

    def __init__(self, situation: Situation, conditions: Conditions, plan: Plan) -> None:
        self._rollout, self._plan = situation.rollout(conditions), plan
        self._actions: list[np.ndarray] = []

    def next_action(self, situation: Situation, futures: list[Conditions]) -> np.ndarray | None:
        """The plan's action for the following step, or None if things have not gone as planned."""
        rollout = self._rollout
        if not np.array_equal(futures[0].table, rollout.conditions.table[rollout.lead + 1 :]):
            return None
        if len(self._actions) < 2:
            end = min(rollout.lead + _STEPS_AT_ONCE, self._plan.window.horizon)
            self._actions = list(self._plan.actions(rollout.lead, end))
        rollout.step(self._actions.pop(0))
        for name in ("at_hand_teu", "under_way_teu", "backlog_teu"):
            difference = getattr(rollout.state, name) - getattr(situation.state, name)
            if np.abs(difference).max(initial=0) > 1e-9:
                return None
        return self._actions[0].copy()


class RecedingHorizon(_Optimiser):
    """The paper's approach: solve (19) over the forecast, and apply the first step.

    Args:
        horizon: The window in steps; by default the scenario's ``forecast_steps``.
        past_end: Let the window run past the episode's last step, as in the paper.
        method: ``milp``, ``slp``, or ``auto`` to choose by the size of each problem.
        effort: Multiplies the search that ``slp`` and ``auto`` allow themselves.
        time_limit: Seconds per decision, set-up included. Reaching it counts in ``fallback_steps``.
        traffic_margin: Plan on this share more of other traffic, such as 0.1.
        delay_margin: Plan on this share more than the mean delay under way; 1 doubles it.
        due_margin: Plan on due times this many hours earlier.
    """

    def __init__(
        self,
        horizon: int | None = None,
        past_end: bool = False,
        method: str = "auto",
        effort: float = 1.0,
        time_limit: float = 60.0,
        *,
        traffic_margin: float = 0.0,
        delay_margin: float = 0.0,
        due_margin: float = 0.0,
    ) -> None:
        self.horizon = horizon if horizon is None else check_count("horizon", horizon)
        self.past_end = check_flag("past_end", past_end)
        self.traffic_margin = check_amount("traffic_margin", traffic_margin, 10)
        self.delay_margin = check_amount("delay_margin", delay_margin, 100)
        self.due_margin = check_amount("due_margin", due_margin, 100_000)
        super().__init__(method, effort, time_limit)

    def _steps(self, situation: Situation) -> int:
        steps = self.horizon or situation.scenario.forecast_steps
        return steps if self.past_end else min(steps, situation.scenario.steps - situation.step)

    def _futures(self, situation: Situation) -> list[Conditions]:
        return [self._margins(situation).forecast(situation, self._steps(situation))]

    def _margins(self, situation: Situation) -> Margins:
        return Margins(self.traffic_margin, self.delay_margin, self.due_margin)


class TunedRecedingHorizon(RecedingHorizon):
    """``rh`` with the margins that did best on the scenario's validation episodes.

    A network that is not bundled gets general margins. The options are those of
    :class:`RecedingHorizon`.
    """

    def __init__(
        self,
        horizon: int | None = None,
        method: str = "auto",
        effort: float = 1.0,
        time_limit: float = 60.0,
    ) -> None:
        super().__init__(horizon, False, method, effort, time_limit)

    def _margins(self, situation: Situation) -> Margins:
        is_certain = situation.network.is_deterministic
        return Margins() if is_certain else tuned_margins(situation.network)


class StochasticRecedingHorizon(RecedingHorizon):
    """Receding horizon over sampled futures that share their first step.

    Args:
        samples: How many futures; by default 8 to 32, the more the smaller the network.
            The other options are those of :class:`RecedingHorizon`, without its margins.
    """

    def __init__(
        self,
        samples: int | None = None,
        horizon: int | None = None,
        past_end: bool = False,
        method: str = "auto",
        effort: float = 1.0,
        time_limit: float = 60.0,
    ) -> None:
        self.samples = (
            samples if samples is None else check_count("samples", samples, 1, _MOST_SAMPLES)
        )
        super().__init__(horizon, past_end, method, effort, time_limit)

    def _futures(self, situation: Situation) -> list[Conditions]:
        if situation.network.is_deterministic:
            return super()._futures(situation)
        size = situation.network.option_count * (self.horizon or situation.scenario.forecast_steps)
        samples = self.samples or min(max(8_000 // size, 8), 32)
        per_future = self._steps(situation) * len(self._edges.tail)
        if self.samples and samples * per_future > max(_MOST_LEGS, per_future):
            raise ITNError(
                f"{samples:,} samples of {situation.scenario.name} would take too much memory; use "
                f"samples={max(_MOST_LEGS // per_future, 1)} or fewer, or a shorter horizon"
            )
        # The same draws in every step keep the decisions from jumping with the samples.
        rng = np.random.default_rng(self._seed)
        return situation.sample_futures(samples, rng, self._steps(situation))

    def _solve(self, window: Window, deadline: float) -> Result:
        if len(window.futures) == 1:
            return super()._solve(window, deadline)
        # A search over many futures is slow to find the pattern of a good plan, so it starts from
        # the plan for the expected future, and departs from it where the samples give cause.
        situation = window.situation
        expected = Window(situation, self._edges, [situation.forecast(window.horizon)])
        guide = super()._solve(expected, deadline)
        result = solve(window, self.method, SAMPLED.times(self.effort), deadline, guide.warm_start)
        gave_out = guide.gave_out or result.gave_out
        return guide._replace(plan=result.plan or guide.plan, gave_out=gave_out)


class Oracle(_Optimiser):
    """Knows the whole episode, and solves (19) for it once.

    The options are those of :class:`RecedingHorizon`.
    """

    sees_future = True

    def _begin_episode(self) -> None:
        super()._begin_episode()
        self.lower_bound = 0.0
        """Proven: from where the oracle took over, nobody can finish with a lower J."""
        self.planned_cost = np.inf
        """The J of its own plan."""
        self._played_cost = np.inf
        self._has_planned = False

    @property
    def is_optimal(self) -> bool:
        """Whether the plan, as the simulator plays it, is within 0.01% of the bound."""
        return meets_bound(self._played_cost, self.lower_bound)

    def _futures(self, situation: Situation) -> list[Conditions]:
        if not situation.knows_future:
            raise ITNError("the oracle needs the future; pass it situation(with_future=True)")
        return [situation.forecast(situation.scenario.steps - situation.step)]

    def _solve(self, window: Window, deadline: float) -> Result:
        budget, is_first = ONCE.times(self.effort), not self._has_planned
        result = solve(window, self.method, budget, deadline, self._warm_start, with_bound=is_first)
        paid = float(objective(window.situation.state.totals[:, 0]))
        if is_first:
            self.lower_bound, self._has_planned = float(paid + result.bound), True
        self.planned_cost = paid + result.plan.cost if result.plan else np.inf
        self._played_cost = paid + result.plan.simulated_costs.item() if result.plan else np.inf
        return result
