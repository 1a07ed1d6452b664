"""Plain threads over the parts of a batch, for kernels that release the GIL."""

import itertools
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeVar

from itn_gym.common.checks import check_count
from itn_gym.sim.thread_pool import side_by_side

Part = TypeVar("Part")
Result = TypeVar("Result")

MOST_THREADS = 1024
_LINE = 16  # episodes whose float32 numbers fill a cache line


def check_threads(num_threads: int) -> int:
    return check_count("num_threads", num_threads, 1, MOST_THREADS)


def split(batch: int, num_threads: int) -> list[slice]:
    """Consecutive parts of a batch: one for each thread, but none empty.

    Cores differ in speed from moment to moment. So a quarter of a large batch is left over, in ever
    smaller parts, for the threads that end first.
    """
    count = min(check_threads(num_threads), batch)
    if count == 1 or batch < 4 * _LINE * count:
        return [slice(*ends) for ends in pairwise(n * batch // count for n in range(count + 1))]
    lines = batch // count // _LINE
    starts = [n * (3 * lines // 4) * _LINE for n in range(count + 1)]
    least = max(lines // 4, 1)
    while (left := (batch - starts[-1]) // _LINE) >= 2 * least:
        starts.append(starts[-1] + max(left // count, least) * _LINE)
    return [slice(*ends) for ends in pairwise([*starts, batch])]


def each(
    function: Callable[[Part], Result], parts: Sequence[Part], num_threads: int
) -> list[Result]:
    """``function`` of each part, side by side. The calling thread starts on the first.

    No thread is at work when this returns or raises. Each part needs scratch arrays of its own.
    """
    if len(parts) == 1:
        return [function(parts[0])]
    results: dict[int, Result] = {}
    unclaimed = itertools.count(num_threads)

    def work(n: int) -> None:
        while n < len(parts):
            results[n] = function(parts[n])
            n = next(unclaimed)

    side_by_side(work, min(num_threads, len(parts)))
    return [results[n] for n in range(len(parts))]
