"""The tuned compiler beside stock numba, and beside itself with each of its parts switched off.

Each rival is a process with an empty cache of kernels, which runs its own code and then ``serve``.
They take turns, also while they compile, so that all meet the same load on the machine.
"""

import os
import select
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import gymnasium as gym
from environments import PAPER, batched, single, steps_per_second

Worker = subprocess.Popen[str]
TURNS, TURN_SECONDS = 9, 0.2

STOCK = "import os; os.environ['ITN_GYM_STOCK_NUMBA'] = '1'"
TUNED = "from itn_gym.jit.tuned import compiler, references; options = compiler.options\n"
WITHOUT = {
    "tuples by their address": "references.MOST_COPIED_FIELDS = 1000",
    "optimising only the entry point": "compiler._Translation = compiler.JITCodeLibrary",
    "short indexing": "compiler._Lower._is_element = lambda *_: False",
    "`tight_kernel`": "compiler.options = lambda is_tight=False, **rest: options(**rest)",
    "`batch_of_one`": "compiler.options = lambda batch_of_one=(), **rest: options(**rest)",
}


def first_step() -> float:
    env = gym.make(PAPER)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return time.process_time()


@cache
def stepper(scenario: str, batch: int) -> Callable[[], int]:
    if batch == 1:
        return single(gym.make(PAPER, scenario=scenario), predrawn=True)
    return batched(gym.make_vec(PAPER, batch, scenario=scenario), predrawn=True)


def step(scenario: str, batch: int = 1) -> float:
    return 1 / steps_per_second(stepper(scenario, batch), 0.05)


def decision() -> float:
    from itn_gym.agents import make_agent
    from itn_gym.eval import run_episode

    env = gym.make(PAPER, scenario="rhine")
    return run_episode(env, make_agent("pretrained"), 10_000).decision_cpu_ms / 1e3


def first_decision() -> float:
    start = time.process_time()
    decision()
    return time.process_time() - start


FIGURES: dict[str, Callable[[], float]] = {
    "first step": first_step,
    "step, `paper`": lambda: step("paper"),
    "step, `rhine`": lambda: step("rhine"),
    "batch, `rhine`": lambda: step("rhine", 64),
    "first decision": first_decision,
    "decision, `rhine`": decision,
}


def serve() -> None:
    for name in sys.stdin:
        print(FIGURES[name.strip()](), flush=True)


def start(code: str, stack: ExitStack) -> Worker:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    script = f"{code}\nimport compilers; compilers.serve()"
    worker = subprocess.Popen(
        [sys.executable, "-W", "error:itn-gym's tuned compiler", "-c", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=Path(__file__).parent,
        env=os.environ | {"NUMBA_CACHE_DIR": folder},
    )
    worker.send_signal(signal.SIGSTOP)
    stack.enter_context(worker)
    stack.callback(worker.kill)
    return worker


def in_turns(workers: Sequence[Worker], figure: str) -> list[float]:
    seconds: dict[Worker, float] = {}
    for worker in workers:
        print(figure, file=worker.stdin, flush=True)
    while waiting := [worker for worker in workers if worker not in seconds]:
        for worker in waiting:
            worker.send_signal(signal.SIGCONT)
            if select.select([worker.stdout], [], [], TURN_SECONDS)[0]:
                seconds[worker] = float(worker.stdout.readline() or "nan")
            worker.send_signal(signal.SIGSTOP)
    return [seconds[worker] for worker in workers]


def medians(workers: Sequence[Worker], figure: str) -> list[float]:
    turns = [in_turns(workers, figure) for _ in range(1 if figure.startswith("first") else TURNS)]
    return [statistics.median(own) for own in zip(*turns, strict=True)]


def measure(checkout: Path | None = None) -> dict[str, tuple[float, ...]]:
    """By rival, the CPU seconds of each of the ``FIGURES``. Another ``checkout`` may be one."""
    rivals = {"tuned": "", "stock numba": STOCK}
    rivals |= {f"without {part}": TUNED + code for part, code in WITHOUT.items()}
    if checkout:
        rivals[str(checkout)] = f"import sys; sys.path.insert(0, {str(checkout.resolve())!r})"
    with ExitStack() as stack:
        workers = [start(code, stack) for code in rivals.values()]
        columns = [medians(workers, figure) for figure in FIGURES]
    return dict(zip(rivals, zip(*columns, strict=True), strict=True))
