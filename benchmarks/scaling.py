"""Speed and memory as networks grow. Each is measured in a process of its own."""

import multiprocessing
import resource
import statistics
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
from environments import steps_per_second

import itn_gym

STEPS = 168


class Size(NamedTuple):
    name: str
    options: int
    steps_per_second: float
    own_megabytes: float
    """The peak of what making the environment and playing an episode allocate."""
    peak_megabytes: float
    """The peak of the whole process, libraries included."""


def peak_megabytes() -> float:
    # On Linux, ru_maxrss would start from the parent's peak.
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def play(env: gym.Env) -> int:
    env.reset()
    steps = 1
    while not env.step(env.action_space.sample())[2]:
        steps += 1
    return steps


def size_of(terminals: int | None) -> Size:
    """``rhine``, or a generated network with as many demands as terminals."""
    play(gym.make("ITN-v0"))  # loads the kernel
    scenario = itn_gym.generate_scenario(terminals, terminals, STEPS) if terminals else "rhine"
    tracemalloc.start()
    play(env := gym.make("ITN-v0", scenario=scenario))
    own_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rate = steps_per_second(partial(play, env), seconds=2.0)
    name = f"{terminals} terminals" if terminals else "`rhine`"
    options = gym.spaces.flatdim(env.action_space)
    return Size(name, options, rate, own_bytes / 2**20, peak_megabytes())


def time_ratio(small: int, large: int) -> float:
    """How much longer the larger network's episode takes. The two take turns in one process."""
    networks = [itn_gym.generate_scenario(size, size, STEPS) for size in (small, large)]
    envs = [gym.make("ITN-v0", scenario=network) for network in networks]
    ratios = []
    for _ in range(15):
        rates = [steps_per_second(partial(play, env), seconds=0.5) for env in envs]
        ratios.append(rates[0] / rates[1])
    return statistics.median(ratios)


def growth(steps: int) -> tuple[float, float]:
    """Peak megabytes after a hundredth of the steps, and after all."""
    env, taken, peaks = gym.make("ITN-VenloUncertain-v0"), 0, []
    for target in (steps // 100, steps):
        while taken < target:
            taken += play(env)
        peaks.append(peak_megabytes())
    return peaks[0], peaks[1]


def apart(function: Callable[[Any], Any], argument: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, (argument,))


def measure() -> tuple[list[Size], tuple[float, float]]:
    sizes = [apart(size_of, terminals) for terminals in (None, 10, 32, 100, 300)]
    return sizes, apart(growth, 1_000_000)
