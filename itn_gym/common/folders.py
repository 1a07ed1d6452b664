"""What the folders of an evaluation and of a training run share."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import filelock

from itn_gym import __version__
from itn_gym.errors import ITNError


@contextmanager
def locked(lock_file: Path, writer: str) -> Iterator[None]:
    """Make the file's folder, and keep any other ``writer`` out of it. A kill frees it too."""
    folder = lock_file.parent
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(lock_file, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ITNError(
            f"another {writer} is writing to {folder}; wait for it, or choose another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def versions(*further: str) -> dict[str, str]:
    """Of everything that an episode's result depends on, and of these further libraries."""
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "highspy", *further)}
    return {"itn-gym": __version__, "python": platform.python_version(), **libraries}
