"""Threads that stay awake for some milliseconds between jobs, as OpenMP's do.

On a virtual machine whose host is busy, waking an idle core can take as long as a batch's step.
Queues do all the synchronising. Spinning, without the GIL, only keeps a thread from sleeping, and
gives way to any other thread that wants the core.
"""

import atexit
import os
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread

import numpy as np
from numba.core import config, types

from itn_gym.sim.jit import Entry, kernel

_AWAKE_NS = 3_000_000
_GRACE_NS = 10_000  # for the caller to let go of the GIL, on which a helper would fall asleep
_GIVEN, _DONE = 0, 1
_CLOCK = int(getattr(time, "CLOCK_MONOTONIC", -1))
_CAN_SPIN = _CLOCK >= 0 and hasattr(os, "sched_yield") and not config.DISABLE_JIT
_sched_yield = types.ExternalFunction("sched_yield", types.intc())
_clock_gettime = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.voidptr))


def side_by_side(work: Callable[[int], None], count: int) -> None:
    """``work(0)`` in this thread, and each further number below ``count`` in another.

    No thread is at work when this returns or raises.
    """
    helpers: list[_Helper] = []
    try:
        for n in range(1, count):
            helpers.append(_free_helper())
            helpers[-1].start(partial(work, n))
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
        self._counts = np.zeros(2, np.int64)
        self._await_done = _spinner(self._counts, _GIVEN)
        self._await_job = _spinner(self._counts, _DONE)
        self._thread = Thread(target=self._serve, name="itn-gym", daemon=True)
        self._thread.start()

    def start(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)
        self._counts[_GIVEN] += 1

    def finish(self) -> None:
        given = self._counts.item(_GIVEN)
        self._await_done(given, given, 0)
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
            self._await_job(done, done + 1, _GRACE_NS)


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


def _spinner(counts: np.ndarray, own: int) -> Callable[[int, int, int], None]:
    if not _CAN_SPIN:
        return lambda *_: None
    return _spin.bind(counts, own, np.zeros(2, np.int64), later=(0, 0, 0))


@Entry
def _spin(
    counts: np.ndarray, own: int, timespec: np.ndarray, reached: int, awaited: int, grace_ns: int
) -> None:
    """Set one count, now that the GIL is free, and wait a while for the other."""
    counts[own] = reached
    end = _now_ns(timespec) + _AWAKE_NS
    while counts[1 - own] < awaited and _now_ns(timespec) < end:
        _sched_yield()
    end = _now_ns(timespec) + grace_ns
    while _now_ns(timespec) < end:
        pass


@kernel
def _now_ns(timespec: np.ndarray) -> int:
    _clock_gettime(_CLOCK, timespec.ctypes)
    return timespec[0] * 1_000_000_000 + timespec[1]


atexit.register(_stop, _idle)  # none may be in compiled code while the interpreter ends
if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_idle.clear)
