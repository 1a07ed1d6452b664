"""``itn scenarios``: list the bundled scenarios."""

import argparse

from itn_gym import ENVIRONMENT_IDS
from itn_gym.cli.printing import say, say_table
from itn_gym.scenario import bundled_names, load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(arguments: argparse.Namespace) -> None:
    ids = {name: env_id for env_id, name in ENVIRONMENT_IDS.items()}
    scenarios = {name: load_scenario(name) for name in sorted(bundled_names())}
    rows = [["name", "environment", "terminals", "links", "demands", "steps"]]
    for name, scenario in scenarios.items():
        parts = set(scenario.node_terminals()), scenario.links, scenario.demands
        rows.append([name, ids.get(name, ""), *(str(len(p)) for p in parts), str(scenario.steps)])
    say_table(rows, "<<>>>>")
    say()
    say_table([[name, scenario.description] for name, scenario in scenarios.items()], "<<")
    say()
    say("To change one, save a copy: itn check venlo --save mine.yaml")
