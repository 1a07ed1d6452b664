"""``itn plan``: which containers go on which service, and when."""

import argparse
from pathlib import Path

from itn_gym.agents import make_agent
from itn_gym.cli.arguments import add_scenario_argument, scenario_argument
from itn_gym.cli.printing import figure, say, say_list, say_table
from itn_gym.dispatch.files import check_target, moment, write_plan
from itn_gym.dispatch.plan import Booking, DispatchPlan, make_plan
from itn_gym.scenario import Scenario
from itn_gym.scenario.load import read_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_scenario_argument(parser)
    add(
        "--agent",
        help="who plans: rh, aon, a training folder or any other agent of itn eval "
        "(default: one optimisation of the whole forecast)",
    )
    add("--out", type=Path, metavar="FILE", help="also write a .csv or .xlsx file")
    add("--transfers", action="store_true", help="list the moves inside terminals too")


def run(arguments: argparse.Namespace) -> None:
    if arguments.out:
        check_target(arguments.out)
    reading = read_scenario(scenario_argument(arguments))
    scenario = reading.scenario
    # The planned episode is the forecast itself, so the oracle sees nothing that others cannot.
    plan = make_plan(reading, make_agent(arguments.agent or "oracle"))
    planner = arguments.agent or "optimising the whole forecast"
    if arguments.out:
        write_plan(plan, scenario, planner, arguments.out, arguments.transfers)

    say(f"Plan for {scenario.name}, by {planner}")
    say()
    _say_bookings(sorted(plan.bookings + plan.moves * arguments.transfers), scenario)
    say()
    _say_totals(plan)
    say_list("Warnings", [*reading.warnings, *_caveats(plan, scenario)])
    if arguments.out:
        say()
        say(f"Wrote {arguments.out}")


def _say_bookings(bookings: list[Booking], scenario: Scenario) -> None:
    def when(hour: float) -> str:
        start = scenario.start_time
        return f"{moment(start, hour):%a %d %b %H:%M}" if start else figure(hour)

    unit = "" if scenario.start_time else " (h)"
    rows = [
        [f"depart{unit}", f"arrive{unit}", "mode", "from", "to", "service", "demand", "TEU", "EUR"]
    ]
    rows += [
        [when(b.depart_h), when(b.arrive_h), *b[2:7], figure(b.teu), f"{b.cost_eur:,.2f}"]
        for b in bookings
    ]
    say_table(rows, ">><<<<<>>")


def _say_totals(plan: DispatchPlan) -> None:
    rows = [[balance.demand, *map(figure, balance[1:])] for balance in plan.balances]
    sums = [figure(sum(column)) for column in list(zip(*plan.balances, strict=True))[1:]]
    header = ["demand", "TEU", "delivered", "undelivered", "late (TEU h)"]
    say_table([header, *rows, ["all", *sums]], "<>>>>")
    say()
    totals = plan.episode.totals
    costs = {name: euros for name, euros in plan.costs_eur.items() if round(euros, 2)}
    costs |= {"total": totals["euros"], "J (weighted by priority)": plan.episode.cost}
    say_table([["cost", "EUR"], *([name, f"{euros:,.2f}"] for name, euros in costs.items())], "<>")
    say()
    split = ", ".join(f"{mode} {share:.1%}" for mode, share in plan.modal_split.items())
    say(f"Modal split, leaving the origin: {split}")
    say(f"CO2: {totals['co2_kg']:,.0f} kg")
    say(f"Lateness: {figure(totals['late_teu_hours'])} TEU hours")


def _caveats(plan: DispatchPlan, scenario: Scenario) -> list[str]:
    episode, hidden = plan.episode, plan.hidden_late_teu
    left_teu = sum(balance.undelivered_teu for balance in plan.balances)
    overflow = episode.totals["overflow_teu_hours"]
    is_uncertain = scenario.disruptions or any(noise for _, noise in scenario.uncertainty)
    bound = episode.cost if episode.lower_bound is None else episode.lower_bound
    gap = 1 - bound / episode.cost if episode.cost else 0.0
    caveats = {
        f"{figure(left_teu)} TEU are still waiting or under way when the episode ends, at hour "
        f"{figure(scenario.steps * scenario.step_hours)}; they need more steps, more capacity or "
        "a higher end penalty": round(left_teu, 2),
        f"at least {figure(sum(hidden.values()))} TEU of {', '.join(hidden)} miss their own due "
        "time, hidden by earlier containers of the same demand; give each order its own demand "
        "(in tables, set demand_per to order)": hidden,
        f"storage is exceeded by {figure(overflow)} TEU hours": round(overflow, 2),
        "the plan is for the scenario's own figures and the disruptions announced by hour 0; "
        "plan again when things change": is_uncertain,
        f"the solver gave out in {episode.fallback_steps} steps": episode.fallback_steps,
        f"not proven optimal: a better plan could save at most {gap:.1%}": gap > 0.0005,
    }
    return [text for text, applies in caveats.items() if applies]
