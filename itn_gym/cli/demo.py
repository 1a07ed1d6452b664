"""``itn demo``: train a policy, compare it with the baselines and write a report."""

import argparse
from pathlib import Path

from itn_gym.cli.arguments import free_folder, tensorboard_command

EPISODES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenario", default="paper", help="a bundled name, a file or tables (default: paper)")
    add("--seed", type=int, default=0, help="of the training (default: 0)")
    add("--steps", type=int, help="of reinforcement learning, as for `itn train`")
    add("--out", type=Path, metavar="FOLDER", help="give it again to resume (default: runs/demo-N)")


def run(arguments: argparse.Namespace) -> int:
    from itn_gym.agents import LearnedAgent
    from itn_gym.eval import evaluate
    from itn_gym.train import train

    scenario, out = arguments.scenario, arguments.out or free_folder("demo")
    print(f"Training PPO on {scenario}, into {out}", flush=True)
    settings = {"steps": arguments.steps}
    train(scenario, out / "train", settings, seed=arguments.seed, resume=True, progress=True)

    agents = {"ppo": LearnedAgent.load(out / "train"), "aon": "aon", "rh": "rh", "oracle": "oracle"}
    result = evaluate(scenario, agents, EPISODES, out=out / "eval", progress=True)
    result.print(details=False)
    print(f"Open the report with: {tensorboard_command(out)}")
    return 1 if result.failures else 0
