"""Threads that stay awake for some milliseconds between jobs, as OpenMP's do.

On a virtual machine whose host is busy, waking an idle core can take as long as a batch's step.
Queues do all the synchronising. Spinning, without the GIL, only keeps a thread from sleeping.
"""

import atexit
import math
import os
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any

import numpy as np
from numba.core import config, types
from numba.extending import intrinsic

from itn_gym.sim.jit import Entry

# A spin is a square root, about 7 ns, which leaves a shared core's other units to its other thread.
_MOST_SPINS = 400_000
_GRACE_SPINS = 2_000  # for the caller to let go of the GIL, on which a helper would fall asleep
_GIVEN, _DONE = 0, 1


def side_by_side(work: Callable[[int], None], count: int) -> None:
    """``work(0)`` in this thread, and each further number below ``count`` in another.

    No thread is at work when this returns or raises.
    """
    spins = _MOST_SPINS if count <= _cores() and not config.DISABLE_JIT else 0
    helpers: list[_Helper] = []
    try:
        for n in range(1, count):
            helpers.append(_free_helper())
            helpers[-1].start(partial(work, n), spins)
        work(0)
        for helper in helpers:
            helper.finish()
    except BaseException:
        _stop(helpers)
        raise
    _idle.extend(helpers)


class _Helper:
    """A thread for one job at a time."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._errors: SimpleQueue[BaseException | None] = SimpleQueue()
        self._counts, self._spins = np.zeros(2, np.int64), 0
        self._spin = _spin.bind(self._counts, later=(0, 0, 0, 0))
        self._thread = Thread(target=self._serve, name="itn-gym", daemon=True)
        self._thread.start()

    def start(self, job: Callable[[], None], spins: int) -> None:
        self._spins = spins
        self._jobs.put(job)
        self._counts[_GIVEN] += 1

    def finish(self) -> None:
        given = self._counts.item(_GIVEN)
        self._spin(_GIVEN, given, given, self._spins)
        if (error := self._errors.get()) is not None:
            raise error

    def stop(self) -> None:
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        done = 0
        while job := self._jobs.get():
            error = _error_of(job)
            del job  # it holds the caller's arrays
            self._errors.put(error)
            done += 1
            self._spin(_DONE, done, done + 1, self._spins)


_idle: list[_Helper] = []


def _free_helper() -> _Helper:
    try:
        return _idle.pop()
    except IndexError:
        return _Helper()


def _stop(helpers: list[_Helper]) -> None:
    while helpers:
        helpers.pop().stop()


def _error_of(job: Callable[[], None]) -> BaseException | None:
    try:
        job()
    except BaseException as error:
        return error
    return None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@Entry
def _spin(counts: np.ndarray, own: int, reached: int, awaited: int, spins: int) -> float:
    """Set one count, and wait a while for the other. Returning the root keeps it in the code."""
    counts[own] = reached
    root = 0.0
    for _ in range(spins):
        if _current(counts, 1 - own) >= awaited:
            break
        root = math.sqrt(root + 3)
    for _ in range(min(spins, _GRACE_SPINS) if own == _DONE else 0):
        root = math.sqrt(root + 3)
    return root


@intrinsic
def _current(_: Any, counts: Any, n: Any) -> Any:
    """``counts[n]``, read anew each time."""

    def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load_atomic(builder.gep(data, [values[1]]), "acquire", 8)

    return types.int64(counts, types.intp), load


atexit.register(_stop, _idle)  # none may be in compiled code while the interpreter ends
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_idle.clear)
