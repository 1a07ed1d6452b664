"""Files as itn-gym 0.1.0 wrote them. Never write them anew: add a folder for a new format."""

import json
import shutil
from pathlib import Path

import pytest
from evaluation import SEED, Raises, contents

from itn_gym import ITNEnv, ITNError
from itn_gym.agents import LearnedAgent
from itn_gym.common import folders
from itn_gym.eval import evaluate, experiment, run_episode
from itn_gym.train import resume_training
from itn_gym.train.checkpoint import read_checkpoint


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / "format-1", tmp_path / "stored")


@pytest.mark.parametrize(("policy", "cost"), [("run", 49_443.81), ("flat.npz", 50_563.55)])
def test_a_policy_scores_what_it_did(stored, policy, cost):
    env = ITNEnv(stored / "run" / "scenario.yaml")
    episode = run_episode(env, LearnedAgent.load(stored / policy), SEED)
    assert episode.cost == pytest.approx(cost, rel=1e-5)


def test_a_half_finished_run_resumes(stored):
    [first] = read_checkpoint(stored / "run" / "checkpoint.npz").history
    [run] = resume_training(stored / "run")
    history = read_checkpoint(run.folder / "checkpoint.npz").history
    assert (history[0], history[1].step) == (first, 256)


def test_a_newer_run_format_is_refused(stored):
    (stored / "run" / "run.json").write_text('{"format": 1000}')
    with pytest.raises(ITNError, match="upgrade itn-gym"):
        resume_training(stored / "run")


def test_an_evaluation_is_read_and_no_other_release_adds_to_it(stored, monkeypatch):
    out = stored / "evaluation"
    manifest = json.loads((out / "evaluation.json").read_text())
    scenario = manifest["scenarios"]["paper-uncertain"]["content"]
    # An agent that cannot play stands in, so every figure must come from the journal.
    monkeypatch.setattr(
        experiment, "fingerprint", lambda *_, **__: manifest["agents"]["aon"]["digest"]
    )

    def reopened_by(version):
        monkeypatch.setattr(folders, "__version__", version)
        return evaluate(scenario, {"aon": Raises()}, 2, SEED, out, report=False)

    assert reopened_by("0.1.0").costs("aon") == pytest.approx([49_555.46, 40_869.25], abs=0.01)
    before = contents(out)
    with pytest.raises(ITNError, match=r"it was made by itn-gym 0\.1\.0"):
        reopened_by("9.0.0")
    assert contents(out) == before
