"""One round of a run: from a checkpoint to the next.

A round depends on nothing but its job, and touches no disk. So it can run on any worker, and a
resumed run ends exactly as an unbroken one.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from stable_baselines3.common.logger import KVWriter, Logger

from itn_gym.agents.learned import origin
from itn_gym.agents.learned.policy_file import Header
from itn_gym.common.parallel import pinned_globals
from itn_gym.envs import seeds
from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.scenario import Scenario
from itn_gym.scenario.generator.networks import generate_scenario
from itn_gym.train import imitation, models
from itn_gym.train.checkpoint import Checkpoint, Point
from itn_gym.train.config import Settings
from itn_gym.train.model_state import load_state, save_state
from itn_gym.train.validation import score_policy

# Generated networks for training take their seeds from here; lower ones are left for testing.
FIRST_GENERATED_SEED = 1_000_000


class RoundJob(NamedTuple):
    scenario: Scenario
    settings: Settings
    header: Header
    checkpoint: Checkpoint
    num_threads: int = 1


def run_round(job: RoundJob) -> Checkpoint:
    scenario, settings, header, checkpoint, num_threads = job
    number, started = len(checkpoint.history), time.process_time()
    first_seed = seeds.training(header.seed, number)
    progress = max(number - settings.imitation_rounds, 0) / max(settings.rounds - 1, 1)
    library_seed = int(np.random.SeedSequence(first_seed).generate_state(1)[0])
    # On one thread, results do not depend on the number of cores, and these networks lose little.
    with pinned_globals(library_seed):
        model = models.make_model(scenario, settings, progress, library_seed, num_threads)
        if checkpoint.arrays:
            load_state(model, checkpoint.arrays)
        models.set_noise(model, models.noise_at(settings, progress))
        lessons: dict[str, np.ndarray] = {}
        if number < settings.imitation_rounds:
            steps, scalars, lessons = _imitate(model, job, first_seed)
        else:
            steps, scalars = _learn(model, job, first_seed)

    rounds = [*(point.scalars for point in checkpoint.history), scalars]
    trained_by = origin.of_rounds(rounds, settings.algo)
    policy = models.export(model, header.model_copy(update={"trained_by": trained_by}))
    if not all(np.isfinite(array).all() for array in policy.weights.values()):
        raise ITNError("training diverged; start a new run with a lower --learning-rate")
    scalars |= score_policy(policy, Network(scenario), settings.validation_episodes)
    scalars["time/cpu_seconds"] = time.process_time() - started
    if checkpoint.history:
        steps += checkpoint.history[-1].step
        scalars["time/cpu_seconds"] += checkpoint.history[-1].scalars["time/cpu_seconds"]
    is_best = scalars["validation/cost"] < checkpoint.best_cost
    return Checkpoint(
        [*checkpoint.history, Point(steps, scalars)],
        policy.to_bytes() if is_best else checkpoint.best_policy,
        {} if number + 1 == settings.total_rounds else save_state(model) | lessons,
    )


def _imitate(
    model: models.Algorithm, job: RoundJob, first_seed: int
) -> tuple[int, dict[str, float], dict[str, np.ndarray]]:
    settings, number = job.settings, len(job.checkpoint.history)
    rounds = settings.imitation_rounds
    scenarios = [job.scenario] * len(range(number, settings.warm_start, rounds))
    for n in range(number, settings.generated, rounds):
        scenarios.append(generate_scenario(5 + n % 8, 5 + n % 8, seed=FIRST_GENERATED_SEED + n))
    new = imitation.label(model.policy, scenarios, settings.teacher, first_seed, number > 0)

    names = [f"lessons/{field}" for field in imitation.Lessons._fields]
    old = [imitation.Lessons._make(job.checkpoint.arrays[name] for name in names)] if number else []
    lessons = imitation.joined(old + new)
    loss = imitation.fit(model.policy, lessons, np.random.default_rng(first_seed))
    kept = dict(zip(names, lessons, strict=True)) if number + 1 < rounds else {}
    return len(new), {"imitation/loss": loss}, kept


def _learn(model: models.Algorithm, job: RoundJob, first_seed: int) -> tuple[int, dict[str, float]]:
    settings = job.settings
    rollout = settings.envs * job.scenario.steps
    steps = rollout * math.ceil(settings.steps / settings.rounds / rollout)
    model.set_logger(Logger(None, [latest := _Latest()]))
    assert model.env is not None
    model.env.seed(first_seed)
    model.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
    model.logger.dump()
    costs = [-episode["r"] for episode in model.ep_info_buffer or ()]
    return steps, {"train/cost": float(np.mean(costs)), **latest.scalars}


class _Latest(KVWriter):
    """Keeps the algorithm's own diagnostics of the last update."""

    def __init__(self) -> None:
        self.scalars: dict[str, float] = {}

    def write(self, key_values: dict, key_excluded: dict, step: int = 0) -> None:
        finite = {key: float(value) for key, value in key_values.items() if np.isfinite(value)}
        self.scalars |= finite
