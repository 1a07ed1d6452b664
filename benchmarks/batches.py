"""One environment beside a batch, and one thread beside two."""

import hashlib
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import gymnasium as gym
from environments import batched, single, steps_per_second
from scaling import STEPS

import itn_gym
from itn_gym.common import threads

BATCH, THREADED_BATCH = 64, 256
TURNS = 25


class Times(NamedTuple):
    """Medians over the turns: each rival's seconds per step, and the first over the second."""

    first: float
    second: float
    ratio: float
    quiet_ratio: float
    """That of each rival's quickest turn."""

    def __str__(self) -> str:
        return f"{self.ratio:.2f} ({self.quiet_ratio:.2f})"


def in_turns(runs: list[Callable[[], int]], clock: Callable[[], float]) -> Times:
    pairs = [[1 / steps_per_second(run, 0.15, clock) for run in runs] for _ in range(TURNS + 1)]
    rows = [(first, second, first / second) for first, second in pairs[1:]]
    firsts, seconds, ratios = zip(*rows, strict=True)
    return Times(*map(statistics.median, (firsts, seconds, ratios)), min(firsts) / min(seconds))


def alone_against_batch(terminals: int | None) -> list[Times]:
    """On ``rhine`` or a generated network: drawing the actions, and with them drawn before."""
    scenario = itn_gym.generate_scenario(terminals, terminals, STEPS) if terminals else "rhine"
    env, envs = (
        gym.make("ITN-v0", scenario=scenario),
        gym.make_vec("ITN-v0", BATCH, scenario=scenario),
    )
    return [
        in_turns([single(env, early), batched(envs, early, calls=1)], time.process_time)
        for early in (False, True)
    ]


def one_thread_against_two(*, reads: bool) -> list[Times]:
    """In wall time: drawing the actions, which takes one thread, and with them drawn before."""
    rivals = [
        gym.make_vec("ITN-v0", THREADED_BATCH, scenario="rhine", num_threads=count)
        for count in (1, 2)
    ]
    return [
        in_turns([batched(envs, early, reads=reads) for envs in rivals], time.perf_counter)
        for early in (False, True)
    ]


def hashing_on_two_threads() -> Times:
    """What the machine gives two threads that share nothing, for work of a batch step's length."""
    data = bytes(4_000_000)

    def hashed(times: int) -> int:
        return len([hashlib.sha256(data).digest() for _ in range(times)])

    runs = [lambda: hashed(2), lambda: sum(threads.each(hashed, [1, 1], 2))]
    return in_turns(runs, time.perf_counter)
