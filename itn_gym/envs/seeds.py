"""The three ranges of episode seeds. Different seeds never share an episode."""

import hashlib

TEST_SEEDS = range(2**63)
"""For final scores. ``evaluate`` starts at 0, and so do the published results."""
TRAINING_SEEDS = range(2**63, 2**63 + 2**62)
"""For learning."""
# What lies above is kept for test suites whose episodes no ordinary seed may reach.
VALIDATION_SEEDS = range(TRAINING_SEEDS.stop, TRAINING_SEEDS.stop + 2**61)
"""For choosing settings and checkpoints."""

MAX_RUN_SEED = 2**22 - 1
MAX_ROUNDS = MAX_EPISODES_PER_ROUND = 2**20


def training(run_seed: int, round_number: int) -> int:
    """The first of the consecutive seeds that belong to this round of this run."""
    return TRAINING_SEEDS[(run_seed * MAX_ROUNDS + round_number) * MAX_EPISODES_PER_ROUND]


def scattered(seed: int, count: int) -> range:
    """Consecutive training seeds, at a place that is unrelated to that of any other ``seed``."""
    digest = hashlib.sha256(f"itn-gym training {seed}".encode()).digest()
    first = int.from_bytes(digest) % (len(TRAINING_SEEDS) - count)
    return TRAINING_SEEDS[first : first + count]


def validation(count: int) -> range:
    """The same for every run, so that their curves can be compared."""
    return VALIDATION_SEEDS[:count]
