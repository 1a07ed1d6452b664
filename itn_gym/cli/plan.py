"""``itn plan``: which containers go on which service, and when."""

import argparse
from pathlib import Path

from itn_gym.agents import make_agent
from itn_gym.agents.optimisers import Oracle
from itn_gym.cli.arguments import add_scenario_argument, scenario_argument
from itn_gym.cli.printing import say, say_list, say_table
from itn_gym.common.checks import check_positive
from itn_gym.common.progress import status_line
from itn_gym.common.text import figure
from itn_gym.dispatch.files import check_target, moment, write_plan
from itn_gym.dispatch.plan import Balance, Booking, DispatchPlan, make_plan
from itn_gym.dispatch.remarks import caveats, name_of, proof_lines
from itn_gym.errors import ITNError
from itn_gym.scenario import Scenario

_MOST_ROWS = 200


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
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="then take the best plan so far, and print its gap (default: 600)",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.out:
        check_target(arguments.out)
    # The planned episode is the forecast itself, so the oracle sees nothing that others cannot.
    agent = make_agent(arguments.agent or "oracle")
    if arguments.time_limit is not None:
        if not isinstance(agent, Oracle):
            raise ITNError(
                "--time-limit bounds one optimisation of the whole forecast; leave out --agent, "
                "or limit each decision, as in --agent rh:time_limit=5"
            )
        agent.time_limit = check_positive("--time-limit", arguments.time_limit)
    with status_line("planning") as report:
        plan = make_plan(scenario_argument(arguments), agent, report)
    planner = arguments.agent or "optimising the whole forecast"
    if arguments.out:
        write_plan(plan, planner, arguments.out, arguments.transfers)

    say(f"Plan for {plan.scenario.name}, by {planner}")
    say()
    _say_bookings(plan.listed(arguments.transfers), plan.scenario, is_saved=bool(arguments.out))
    say()
    _say_balances(plan)
    say()
    _say_totals(plan)
    say_list("Warnings", [*plan.warnings, *caveats(plan)])
    if arguments.out:
        say()
        say(f"Wrote {arguments.out}")


def _say_bookings(bookings: list[Booking], scenario: Scenario, is_saved: bool) -> None:
    def when(hour: float) -> str:
        start = scenario.start_time
        return f"{moment(start, hour):%a %d %b %H:%M}" if start else figure(hour)

    shown = bookings[:_MOST_ROWS] if is_saved else bookings
    unit = "" if scenario.start_time else " (h)"
    rows = [
        [
            f"depart{unit}",
            f"arrive{unit}",
            "mode",
            "from",
            "to",
            "service",
            "order",
            "TEU",
            "EUR",
            "boxes",
        ]
    ]
    for b in shown:
        amounts = figure(b.teu), f"{b.cost_eur:,.2f}", figure(b.containers) if b.containers else ""
        rows.append([when(b.depart_h), when(b.arrive_h), *b[2:6], name_of(b), *amounts])
    columns = len(rows[0]) - (not any(booking.containers for booking in shown))
    say_table([row[:columns] for row in rows], ">><<<<<>>>"[:columns])
    if len(shown) < len(bookings):
        say(f"  and {len(bookings) - len(shown):,} more, in the file")


def _say_balances(plan: DispatchPlan) -> None:
    """Of many orders, only those that are late or not delivered."""
    shown = [
        one for one in plan.balances if len(plan.balances) <= _MOST_ROWS or round(sum(one[4:]), 2)
    ]
    rows = [[name_of(balance), *map(figure, balance[2:])] for balance in shown]
    sums = [figure(plan.total(name)) for name in Balance._fields[2:]]
    everything = "all" if len(shown) == len(plan.balances) else f"all {len(plan.balances):,}"
    say_table(
        [["order", "TEU", "delivered", "undelivered", "late (TEU h)"], *rows, [everything, *sums]],
        "<>>>>",
    )


def _say_totals(plan: DispatchPlan) -> None:
    costs = {name: euros for name, euros in plan.costs_eur.items() if round(euros, 2)}
    costs |= {"total": plan.total_eur, "J (weighted by priority)": plan.objective}
    say_table([["cost", "EUR"], *([name, f"{euros:,.2f}"] for name, euros in costs.items())], "<>")
    say()
    split = ", ".join(f"{mode} {share:.1%}" for mode, share in plan.modal_split.items())
    say(f"Modal split, leaving the origin: {split}")
    say(f"CO2: {plan.total('co2_kg'):,.0f} kg")
    say(f"Lateness: {figure(plan.total('late_teu_hours'))} TEU hours")
    for line in proof_lines(plan):
        say(line)
