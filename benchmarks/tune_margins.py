"""Choose the margins of ``tuned-rh`` on validation episodes, and write them into the package.

    python benchmarks/tune_margins.py [--jobs N] [SCENARIO ...]

One margin at a time, it walks up that margin's ladder for as long as mean J falls. A step is kept
only if it saves more than its standard error, since the best of several noisy means flatters.
"""

import argparse
import json
from functools import cache

import numpy as np

from itn_gym import VALIDATION_SEEDS, Scenario, generate_scenario, load_scenario
from itn_gym.agents.margins import GENERAL, TUNED_FILE, Margins
from itn_gym.eval import evaluate
from itn_gym.network import Network
from itn_gym.train.mix import FIRST_GENERATED_SEED

EPISODES = {
    "paper-uncertain": 400,
    "venlo-uncertain": 60,
    "rhine": 16,
    "rhine-delays": 40,
    "rhine-consolidation": 12,
    GENERAL: 3,
}
LADDERS = {
    "due_margin": [2, 4, 6, 9, 12, 16],
    "delay_margin": [0.5, 1, 2, 3],
    "traffic_margin": [0.05, 0.1, 0.2, 0.3],
}


def scenarios_of(name: str) -> list[Scenario]:
    if name != GENERAL:
        return [load_scenario(name)]
    options = {"delays": True, "lateness_cost": 50, "road_limits": True}
    return [
        generate_scenario(6 + n % 3, 4 + n % 3, 48, FIRST_GENERATED_SEED + n, **options)
        for n in range(10)
    ]


def tune(name: str, jobs: int) -> Margins:
    scenarios = scenarios_of(name)

    @cache
    def costs(margins: Margins) -> np.ndarray:
        """[scenario, episode]"""
        spec = "rh:" + ",".join(f"{key}={value}" for key, value in margins._asdict().items())
        result = evaluate(scenarios, {"rh": spec}, EPISODES[name], VALIDATION_SEEDS[0], jobs=jobs)
        found = np.array([result.costs("rh", scenario.name) for scenario in scenarios])
        print(f"{name} {spec}: {found.mean():,.0f}", flush=True)
        return found

    def change(new: Margins, old: Margins) -> tuple[float, float]:
        """The mean, as a share of rh's cost on each scenario, and its standard error."""
        shares = (costs(new) - costs(old)) / costs(Margins()).mean(axis=1, keepdims=True)
        return shares.mean(), shares.std(ddof=1) / np.sqrt(shares.size)

    has_delays = any(one.kind == "slow_trip" for one in scenarios[0].disruptions)
    applies = {"due_margin": scenarios[0].lateness_cost > 0, "delay_margin": has_delays}
    best = Margins()
    for key in (key for key in LADDERS if applies.get(key, True)):
        rises = 0
        for value in LADDERS[key]:
            mean, error = change(trial := best._replace(**{key: value}), best)
            if mean < -error:
                best, rises = trial, 0
            elif (rises := rises + (mean > 0) + (mean > 2 * error)) >= 2:
                break
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SCENARIO", help=f"of {', '.join(EPISODES)}")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.names or EPISODES:
        entry = tune(name, arguments.jobs)._asdict()
        if name != GENERAL:
            entry["options"] = Network(load_scenario(name)).option_count
        tuned = json.loads(TUNED_FILE.read_text()) | {name: entry}
        TUNED_FILE.write_text(json.dumps(tuned, indent=1, sort_keys=True) + "\n")
