"""``itn demo``"""

from evaluation import read_rows

from itn_gym.cli import demo, main
from itn_gym.train import train


def summaries(out):
    return {row["agent"]: row for row in read_rows(out / "eval" / "summary.csv")}


def test_it_shows_the_paper_and_then_learning_without_a_teacher(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(demo, "EPISODES", 3)
    monkeypatch.setitem(demo.SETTINGS, "validation_episodes", 4)
    assert main(["demo", "--steps", "40000", "--out", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert said.index("64,540") < said.index("48,260") + 50 < said.index("without a teacher")
    assert "made by reinforcement learning (PPO)" in said
    assert said.splitlines()[-1].endswith(f"tensorboard --logdir {tmp_path}")
    rows = summaries(tmp_path)
    assert (rows["ppo"]["scenario"], rows["ppo"]["episodes"]) == ("paper-uncertain", "3")
    assert float(rows["oracle"]["cost"]) < float(rows["ppo"]["cost"]) < float(rows["aon"]["cost"])


def test_imitation_is_not_called_ppo(tmp_path, monkeypatch):
    monkeypatch.setattr("itn_gym.eval.report.writer.write_report", lambda *_: None)
    monkeypatch.setattr("itn_gym.train.imitation.fit", lambda *_: 0.0)
    assert main(["demo", "--scenario", "paper", "--steps", "0", "--out", str(tmp_path)]) == 0
    assert summaries(tmp_path)["imitation"]["trained_by"] == "imitation"


def test_a_demo_that_began_with_a_teacher_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("itn_gym.eval.report.writer.write_report", lambda *_: None)
    monkeypatch.setattr("itn_gym.train.imitation.fit", lambda *_: 0.0)
    [run] = train("paper", tmp_path / "train", {"steps": 8})
    assert main(["demo", "--scenario", "paper", "--steps", "8", "--out", str(tmp_path)]) == 0
    assert summaries(tmp_path)["ppo"]["trained_by"] == run.trained_by
