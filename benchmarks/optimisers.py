"""How fast and how good the optimisers are. Run it alone, or through ``make bench``."""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog

from itn_gym import ITNEnv, Situation
from itn_gym.agents import make_agent
from itn_gym.agents.planning.milp import arc_flows
from itn_gym.agents.planning.problem.plan import Plan
from itn_gym.agents.planning.problem.program import Program
from itn_gym.agents.planning.problem.time_expanded import StaticNetwork, static_network
from itn_gym.agents.planning.problem.window import Window

# Kept apart from the seeds of the published results.
SEEDS = range(10_000, 10_010)


def with_linprog(situation: Situation, edges: StaticNetwork, past_end: bool) -> np.ndarray:
    """The step of ``rh`` as it is usually written: the whole LP, built anew, to scipy.

    It gets the same vectorised, sparse construction, without the variables that nothing reaches.
    """
    scenario = situation.scenario
    left = scenario.forecast_steps if past_end else scenario.steps - situation.step
    window = Window(situation, edges, [situation.forecast(min(scenario.forecast_steps, left))])
    program, variables = Program(window), arc_flows.usable_flows(window)
    constraints = *arc_flows.limits(program, variables), *arc_flows.balance(program, variables)
    result = linprog(arc_flows.objective(program, variables), *constraints)
    return Plan(window, *variables[:2], result.x[: len(variables.leg)], result.fun).actions(0, 1)[0]


def play(env: ITNEnv, act: Callable[[Situation], np.ndarray], seed: int) -> tuple[float, float]:
    """An episode's J, and the CPU milliseconds of its mean decision."""
    env.reset(seed=seed)
    cost = seconds = 0.0
    for _ in range(env.scenario.steps):
        situation, start = env.situation(), time.process_time()
        action = act(situation)
        seconds += time.process_time() - start
        cost -= env.step(action)[1]
    return cost, 1000 * seconds / env.scenario.steps


def against_linprog(past_end: bool) -> tuple[float, float]:
    """The milliseconds per decision on ``venlo`` of ``rh``, and of scipy."""
    env, agent = ITNEnv("venlo"), make_agent(f"rh:past_end={past_end}")
    edges = static_network(env.network)
    rivals = agent.act, lambda situation: with_linprog(situation, edges, past_end)
    # In turns, so that both meet the same load on the machine. The median drops the cold run.
    runs = [[play(env, act, 0) for act in rivals] for _ in range(15)]
    (cost, ours_ms), (their_cost, their_ms) = np.median(runs, axis=0)
    if not np.isclose(cost, their_cost, rtol=1e-5):
        raise RuntimeError(f"rh costs {cost} and linprog {their_cost}: they are not the same LP")
    return float(ours_ms), float(their_ms)


def mean_of(scenario: str, spec: str, seeds: range) -> tuple[float, float]:
    env, agent = ITNEnv(scenario), make_agent(spec)
    cost, ms = np.mean([play(env, agent.act, seed) for seed in seeds], axis=0)
    return float(cost), float(ms)


def measure() -> dict[str, float]:
    """Times are CPU milliseconds per decision; a gap is the share by which J is higher."""
    ours_ms, their_ms = against_linprog(past_end=False)
    # With a window past the end, rh never has a plan to keep to, and solves in every step.
    always_ms, their_always_ms = against_linprog(past_end=True)
    figures = {
        "venlo_rh_ms": ours_ms,
        "venlo_linprog_ms": their_ms,
        "linprog_ratio": their_ms / ours_ms,
        "linprog_ratio_past_end": their_always_ms / always_ms,
    }
    for scenario in ("paper-uncertain", "venlo-uncertain"):
        slp, milp = (mean_of(scenario, f"rh:method={name}", SEEDS)[0] for name in ("slp", "milp"))
        figures[f"{scenario.replace('-', '_')}_slp_gap"] = slp / milp - 1
    figures["rhine_rh_ms"] = mean_of("rhine", "rh", SEEDS[:3])[1]
    return figures


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name:26} {value:.4g}")
