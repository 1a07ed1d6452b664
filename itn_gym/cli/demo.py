"""``itn demo``: the 2014 paper's comparison, then a policy that learns without a teacher."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from itn_gym.cli.arguments import free_folder, tensorboard_command

SCENARIO = "paper-uncertain"
# Chosen on the validation episodes, where this small flat policy beats the network-shaped one.
SETTINGS = {"policy": "mlp", "width": 64, "steps": 600_000, "validation_episodes": 128}
EPISODES, FEW_EPISODES = 100, 10


class Recipe(NamedTuple):
    scenario: str
    settings: dict[str, Any]
    episodes: int
    name: str = "ppo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenario", help=f"to train on: a bundled name, a file or tables (default: {SCENARIO})")
    add("--seed", type=int, default=0, help="of the training (default: 0)")
    add("--steps", type=int, help="of reinforcement learning; 0 imitates rh instead")
    add("--out", type=Path, metavar="FOLDER", help="give it again to resume (default: runs/demo-N)")


def run(arguments: argparse.Namespace) -> int:
    from itn_gym.agents import LearnedAgent
    from itn_gym.cli.reproduce import show
    from itn_gym.eval import evaluate
    from itn_gym.eval.reproduce import compare_2014
    from itn_gym.train import train

    out = arguments.out or free_folder("demo")
    scenario, settings, episodes, name = _recipe(arguments, out)
    if arguments.scenario is None:
        show(compare_2014())

    how = "PPO, without a teacher," if settings.get("warm_start") == 0 else "with rh as teacher"
    print(f"Training {how} on {scenario}, into {out}", flush=True)
    train(scenario, out / "train", settings, seed=arguments.seed, resume=True, progress=True)

    policy = LearnedAgent.load(out / "train")
    agents = {name: policy, "aon": "aon", "rh": "rh", "oracle": "oracle"}
    result = evaluate(scenario, agents, episodes, out=out / "eval", progress=True)
    result.print(details=False)
    if not result.failures and (rh := result.summary("rh").cost.mean) > 0:
        share = result.summary(name).cost.mean / rh - 1
        print(
            f"The policy, made by {policy.trained_by}, costs {abs(share):.1%} "
            f"{'less' if share < 0 else 'more'} than rh."
        )
    print(f"Open the report with: {tensorboard_command(out)}")
    return 1 if result.failures else 0


def _recipe(arguments: argparse.Namespace, out: Path) -> Recipe:
    from itn_gym.train.folder import MANIFEST, RunFolder

    scenario, steps = arguments.scenario or SCENARIO, arguments.steps
    if (out / "train" / MANIFEST).exists():
        begun = RunFolder.read(out / "train").manifest
        # A demo of itn-gym 0.1.0 goes on as it began: with a teacher, and under that name.
        if begun.settings.warm_start and "--warm-start" not in begun.command:
            return Recipe(arguments.scenario or "paper", {"steps": steps}, FEW_EPISODES)
    episodes = EPISODES if scenario == SCENARIO else FEW_EPISODES
    if steps == 0:
        return Recipe(scenario, {"steps": 0, "warm_start": 20}, episodes, "imitation")
    settings = {**(SETTINGS if scenario == SCENARIO else {}), "warm_start": 0}
    return Recipe(scenario, settings if steps is None else settings | {"steps": steps}, episodes)
