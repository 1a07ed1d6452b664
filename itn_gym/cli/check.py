"""``itn check``: validate a scenario, and say how it was understood."""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from itn_gym.cli.arguments import add_scenario_argument, scenario_argument
from itn_gym.cli.printing import figure, say, say_list, say_table
from itn_gym.common.files import write_atomically
from itn_gym.errors import ITNError
from itn_gym.network.rules import longest_steps
from itn_gym.network.volumes import released_teu
from itn_gym.scenario import Scenario
from itn_gym.scenario.load import read_scenario
from itn_gym.scenario.readers.documents import as_yaml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_argument(parser)
    parser.add_argument(
        "--save", type=Path, metavar="FILE.yaml", help="write it as YAML, with tables expanded"
    )


def run(arguments: argparse.Namespace) -> None:
    reading = read_scenario(scenario_argument(arguments))
    scenario = reading.scenario
    if arguments.save:
        _save(scenario, arguments.save)
    start = f", from {scenario.start_time:%Y-%m-%d %H:%M}" if scenario.start_time else ""
    say(f"{scenario.name} is valid: {scenario.steps} steps of {scenario.step_hours:g} h{start}")
    for describe in (_say_terminals, _say_connections, _say_demands):
        say()
        describe(scenario)
    say_list("Uncertainty", _uncertainty(scenario))
    say_list("Defaults applied", reading.defaults or _defaults(scenario))
    say_list("Warnings", reading.warnings)
    if arguments.save:
        say()
        say(f"Saved as {arguments.save}")


def _save(scenario: Scenario, path: Path) -> None:
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise ITNError(f"--save writes YAML, not {path.name}; end the name in .yaml")
    if path.exists():
        raise ITNError(f"{path} already exists and was left as it is; remove it, or choose another")
    write_atomically(path, as_yaml(scenario.to_dict()))


def _say_terminals(scenario: Scenario) -> None:
    terminals = scenario.terminal_index().nodes
    say(f"Terminals: {len(terminals)}, as {len(scenario.nodes)} nodes")
    modes = [", ".join(dict.fromkeys(node.mode for node in nodes)) for nodes in terminals.values()]
    say_table(
        [[t, m.replace("store", "yard")] for t, m in zip(terminals, modes, strict=True)], "<<"
    )


def _say_connections(scenario: Scenario) -> None:
    rows = [["link", "mode", "hours", "EUR/TEU", "runs"]]
    links = zip(scenario.link_names(), scenario.link_modes(), scenario.links, strict=True)
    for name, mode, link in links:
        if mode == "transfer":
            continue
        hours = figure(longest_steps(link, scenario.step_hours) * scenario.step_hours)
        if isinstance(link.timetable, list):
            runs = f"{len(link.timetable)} departure{'s' * (len(link.timetable) != 1)}"
        else:
            runs = f"every {link.timetable.every_hours:g} h" if link.timetable else "on demand"
        if link.freeway:
            hours, runs = f"up to {hours}", f"{runs}, freeway"
        fare = figure(link.cost_per_teu) + " + hourly" * bool(link.cost_per_teu_hour)
        rows.append([name, mode, hours, fare, runs])
    say(f"Links: {len(rows) - 1}, and {len(scenario.links) - len(rows) + 1} transfers")
    say_table(rows, "<<>><")


def _say_demands(scenario: Scenario) -> None:
    volumes = [
        released_teu(demand, scenario.step_hours, scenario.steps).sum()
        + sum(stock.teu for stock in demand.initial_stock)
        + sum(load.teu for load in demand.under_way)
        for demand in scenario.demands
    ]
    rows = [
        [name, str(len(demand.orders)), figure(teu)]
        for name, demand, teu in zip(
            scenario.demand_names(), scenario.demands, volumes, strict=True
        )
    ]
    say(f"Demands: {len(rows)}, with {figure(sum(volumes))} TEU")
    say_table([["demand", "orders", "TEU"], *rows], "<>>")


def _uncertainty(scenario: Scenario) -> Iterator[str]:
    for name, noise in scenario.uncertainty:
        if noise is not None:
            yield f"{name} varies by {noise.spread:.0%}, over about {noise.correlation_hours:g} h"
    for disruption in scenario.disruptions:
        stated = disruption.model_dump(exclude_unset=True, exclude={"kind"})
        yield f"{disruption.kind}: {', '.join(f'{key} {value}' for key, value in stated.items())}"


def _defaults(scenario: Scenario) -> list[str]:
    """Each key that was left out and has a value all the same."""
    left_out: Counter[str] = Counter()

    def visit(value: Any, path: str) -> None:
        if isinstance(value, list):
            for item in value:
                visit(item, path)
        elif isinstance(value, BaseModel):
            for key, inner in value:
                if key in value.model_fields_set:
                    visit(inner, f"{path}{key}.")
                elif isinstance(inner, int | float):
                    left_out[f"{path}{key} {inner:g}"] += 1
                elif inner is None and key.endswith(("_teu", "_teu_per_hour")):
                    left_out[f"{path}{key}: no limit"] += 1

    visit(scenario, "")
    lines = [text + f" ({count} times)" * (count > 1) for text, count in left_out.items()]
    return [*lines, "end penalty: the cheapest route, wherever typical has no row"]
