"""The ranges of episode seeds. Different seeds never share an episode."""

import hashlib

TEST_SEEDS = range(2**63)
"""For final scores. ``evaluate`` starts at 0."""
TRAINING_SEEDS = range(2**63, 2**63 + 2**62)
"""For learning."""
VALIDATION_SEEDS = range(TRAINING_SEEDS.stop, TRAINING_SEEDS.stop + 2**61)
"""For choosing settings and checkpoints."""
SUITE_SEEDS = range(VALIDATION_SEEDS.stop, 2**64)
"""For ``itn score`` alone."""

MAX_RUN_SEED = 2**22 - 1
MAX_ROUNDS = MAX_EPISODES_PER_ROUND = 2**20


def training(run_seed: int, round_number: int) -> int:
    """The first of the consecutive seeds that belong to this round of this run."""
    return TRAINING_SEEDS[(run_seed * MAX_ROUNDS + round_number) * MAX_EPISODES_PER_ROUND]


def scattered(seed: int, count: int) -> range:
    """Consecutive training seeds, at a place that is unrelated to that of any other ``seed``."""
    return _somewhere_in(TRAINING_SEEDS, f"training {seed}", count)


def validation(count: int) -> range:
    """The same for every run, so that their curves can be compared."""
    return VALIDATION_SEEDS[:count]


def suite(version: int, task: str, count: int) -> range:
    """Each task has its own, so that the tasks' results are independent."""
    return _somewhere_in(SUITE_SEEDS, f"suite {version} {task}", count)


def _somewhere_in(seeds: range, label: str, count: int) -> range:
    digest = hashlib.sha256(f"itn-gym {label}".encode()).digest()
    first = int.from_bytes(digest) % (len(seeds) - count)
    return seeds[first : first + count]
