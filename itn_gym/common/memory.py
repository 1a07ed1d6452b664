"""Refusing a count that cannot fit in memory, before any of it is taken."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from itn_gym.errors import ITNError

_ALWAYS_FITS = 2**26
_WHERE_UNKNOWN = 2**37
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def check_memory(name: str, count: int, bytes_each: int) -> None:
    """Raise ``ITNError`` if ``count`` things would take over 3/4 of what this process may have."""
    if count * bytes_each > _ALWAYS_FITS:
        limit = _limit_bytes()
        if count > (most := limit * 3 // 4 // bytes_each):
            raise ITNError(
                f"{name} is {count:,}; at {bytes_each / 1024:,.1f} kB each, the limit of "
                f"{limit / 2**30:,.1f} GB of memory has room for {most:,}. Use fewer"
            )


def _limit_bytes() -> int:
    if sys.platform == "win32":
        return _WHERE_UNKNOWN
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_bytes()))
    return min((limit for limit in limits if limit > 0), default=_WHERE_UNKNOWN)
