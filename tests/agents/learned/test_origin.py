"""Wherever a trained policy is reported, it says what made it."""

import shutil
from pathlib import Path

import pytest
from evaluation import SEED

from itn_gym.agents import LearnedAgent
from itn_gym.agents.learned.policy_file import read_policy
from itn_gym.cli import main
from itn_gym.eval import evaluate
from itn_gym.train import rounds
from itn_gym.train.checkpoint import Checkpoint, Point

STORED = Path(__file__).parents[2] / "stored" / "format-1"
BOTH = "imitation + reinforcement learning (PPO)"


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ([1, 2, 3], "no training"),
        ([3, 1, 2], "imitation"),
        ([3, 2, 1], BOTH),
        ([2, 3, 1], "reinforcement learning (PPO)"),
    ],
)
def test_the_round_that_is_kept_names_the_policy(costs, expected, tmp_path, monkeypatch, capsys):
    scores = list(costs)  # untrained, after imitation, after PPO
    monkeypatch.setattr(rounds, "score_policy", lambda *_: {"validation/cost": scores.pop(0)})
    monkeypatch.setattr(rounds.imitation, "fit", lambda *_: 0.0)
    flags = (
        "--warm-start 1 --teacher aon --steps 8 --envs 8 --width 4 --policy-format 2 --baselines"
    )
    assert main(["train", "--out", str(tmp_path / "run"), *flags.split()]) == 0
    assert f"by {expected}\n" in capsys.readouterr().out
    alone = shutil.copy(tmp_path / "run" / "policy.npz", tmp_path)
    assert LearnedAgent.load(alone).trained_by == expected


@pytest.mark.parametrize(
    ("algo", "flags", "costs", "expected"),
    [
        ("ppo", "", None, "not recorded"),
        ("ppo", "--steps 0", None, "imitation"),
        ("ppo", "--steps 100 --warm-start 0", None, "reinforcement learning (PPO)"),
        ("sac", "", None, "reinforcement learning (SAC)"),
        ("sac", "--warm-start 5", None, "not recorded"),
        ("ppo", "", [1, 2], "imitation"),
        ("ppo", "", [2, 1], BOTH),
    ],
)
def test_a_file_that_does_not_say_is_told_by_its_run_or_command(
    algo, flags, costs, expected, tmp_path
):
    policy = read_policy(STORED / "flat.npz")
    said = {"algo": algo, "command": f"itn train --scenario paper {flags} --seed 0"}
    content = policy._replace(header=policy.header.model_copy(update=said)).to_bytes()
    (tmp_path / "policy.npz").write_bytes(content)
    if costs:
        first, second = ({"validation/cost": cost} for cost in costs)
        history = [Point(8, first | {"imitation/loss": 0.1}), Point(16, second)]
        (tmp_path / "checkpoint.npz").write_bytes(Checkpoint(history, content, {}).to_bytes())
    assert LearnedAgent.load(tmp_path).trained_by == expected


def test_the_tables_and_rows_say_it_for_each_scenario(capsys):
    result = evaluate(["paper", "paper-uncertain"], ["pretrained", "aon"], 1, SEED)
    said = [row["trained_by"] for row in result.rows]
    assert said == ["imitation", None, "reinforcement learning (PPO)", None]
    result.print(details=False)
    first, second = (t for t in capsys.readouterr().out.splitlines() if "pretrained" in t)
    assert "imitation" in first and "RL (PPO)" in second
