"""Problem (19) as a mixed-integer program, solved to global optimality."""

from typing import NamedTuple

import highspy
import numpy as np

from itn_gym.agents.base import meets_bound
from itn_gym.agents.planning import highs
from itn_gym.agents.planning.milp import arc_flows
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.program import Program, spread
from itn_gym.agents.planning.problem.window import Window
from itn_gym.agents.planning.slp.column_generation import ColumnGeneration

_STATUS = highspy.HighsModelStatus
# These programs are quicker to branch on than to study: the defaults take up to 7 times as long.
_OPTIONS: dict[str, bool | float] = {
    "mip_rel_gap": 1e-7,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


class Outcome(NamedTuple):
    plan: Plan | None
    bound: float
    """No plan costs less."""
    is_optimal: bool


def solve_milp(
    window: Window, start: Plan | None, nodes: int, deadline: float, *, with_bound: bool
) -> Outcome:
    """Branch and bound over at most ``nodes`` nodes. The bound holds only ``with_bound``."""
    variables = arc_flows.reachable_flows(window)
    careful = _exact_program(window, margin=True)
    if not with_bound:
        return _Milp(careful, variables).solve(start, nodes, deadline)
    # A bound takes no margin. The choices that reach it nearly always suit the plan as well.
    model = _Milp(_exact_program(window, margin=False), variables)
    binaries, bound, is_optimal = model.branch(start, nodes, deadline)
    plan = None if binaries is None else _Milp(careful, variables).plan_for(binaries)
    if is_optimal and (plan is None or not meets_bound(plan.cost, bound)):
        return _Milp(careful, variables).solve(start, nodes, deadline)._replace(bound=bound)
    return Outcome(plan, bound, is_optimal)


def relaxed_bound(window: Window, deadline: float) -> float:
    """The optimum if the binaries may be fractions."""
    program = _exact_program(window, margin=False)
    solver = ColumnGeneration(program, deadline)
    return solver.solve(program.limits(), np.zeros(len(window.legs.edge))).bound


def _exact_program(window: Window, *, margin: bool) -> Program:
    program = Program(window)
    program.choose_travel_times(margin=margin)
    program.choose_departures()
    return program


def _binaries_of(plan: Plan) -> np.ndarray:
    """In the order in which ``_exact_program`` makes them."""
    window = plan.window
    place, slower = spread((window.slowest - window.fastest).ravel())
    is_slower = (plan.travel_steps - window.fastest).ravel()[place] > slower
    return np.concatenate(
        [is_slower, plan.entering_teu[window.departure_cost > 0] > 0], dtype=float
    )


class _Milp:
    """A program with all its flow variables, in HiGHS."""

    def __init__(self, program: Program, variables: arc_flows.Flows) -> None:
        self._window, self._flows = program.window, variables
        self._binaries = len(variables.leg) + np.flatnonzero(program.extras().is_binary)
        cost = arc_flows.objective(program, variables)
        high = np.full(len(cost), np.inf)
        high[self._binaries] = 1.0
        self._solver = highs.new_solver(**_OPTIONS)
        highs.add_columns(self._solver, cost, high)
        self._solver.changeObjectiveOffset(program.window.sunk_cost)
        for constraints, equal in ((arc_flows.balance, True), (arc_flows.limits, False)):
            matrix, sides = constraints(program, variables)
            rows = matrix.indptr[:-1], matrix.indices, matrix.data
            highs.add_rows(self._solver, sides, rows, equal=equal)

    def solve(self, start: Plan | None, nodes: int, deadline: float) -> Outcome:
        binaries, bound, is_optimal = self.branch(start, nodes, deadline)
        plan = None if binaries is None else self.plan_for(binaries)
        return Outcome(plan, bound, is_optimal and plan is not None)

    def branch(
        self, start: Plan | None, nodes: int, deadline: float
    ) -> tuple[np.ndarray | None, float, bool]:
        """The best binaries found if any, a bound, and whether the search was completed."""
        solver, binaries = self._solver, (len(self._binaries), self._binaries)
        solver.changeColsIntegrality(*binaries, np.ones(len(self._binaries), np.uint8))
        solver.setOptionValue("mip_max_nodes", nodes)
        if start is not None:
            solver.setSolution(*binaries, _binaries_of(start))
        status, info = highs.run(solver, deadline), solver.getInfo()
        if status not in (_STATUS.kOptimal, _STATUS.kSolutionLimit, _STATUS.kTimeLimit):
            return None, 0.0, False
        values = None
        # HiGHS returns a vector even when it has no solution.
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            values = np.array(solver.getSolution().col_value)[self._binaries].round()
        return values, max(info.mip_dual_bound, 0.0), status == _STATUS.kOptimal

    def plan_for(self, values: np.ndarray) -> Plan | None:
        """The best flows for these binaries. Exact 0s and 1s let nothing leak through a big M."""
        solver, binaries = self._solver, (len(self._binaries), self._binaries)
        solver.changeColsIntegrality(*binaries, np.zeros(len(values), np.uint8))
        solver.changeColsBounds(*binaries, values, values)
        if highs.run(solver, np.inf) != _STATUS.kOptimal:
            return None
        teu = np.array(solver.getSolution().col_value)[: len(self._flows.leg)]
        cost = solver.getObjectiveValue() - self._window.tie_break[self._flows.leg] @ teu
        return Plan(self._window, *self._flows, teu, float(cost))
