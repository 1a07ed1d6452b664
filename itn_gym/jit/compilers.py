"""From a function to machine code: by the tuned compiler where that works, else by stock numba."""

import gc
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from itn_gym.jit.digest import digest
from itn_gym.jit.kernels import Function, linked

TUNED_VERSIONS = {f"0.{minor}" for minor in range(62, 69)}
"""Those of numba that the tuned compiler is tested with."""


def is_tuned() -> bool:
    is_tested = ".".join(numba.__version__.split(".")[:2]) in TUNED_VERSIONS
    return is_tested and os.environ.get("ITN_GYM_STOCK_NUMBA", "0") in ("", "0")


def _with_room_for_frames(function: Function) -> Function:
    """Give it a large frame, after which those of all its calls fit into one block of memory.

    CPython keeps frames in blocks of 16 kB, and asks the system for a new one at every call that
    crosses a block's end. The compiler's deep loops would do that some 100,000 times.
    """
    # A block's size is a power of two, so a frame of 512 kB and a little leaves about as much free.
    function.__code__ = function.__code__.replace(co_stacksize=2**16)
    return function


@_with_room_for_frames
def machine_code(
    function: Callable[..., Any], batch_of_one: tuple[str, ...], kinds: tuple[Any, ...], key: str
) -> Callable[..., Any]:
    """For arguments of these numba types. ``key`` is a digest of them and of the function."""
    was_collecting = gc.isenabled()
    gc.disable()  # the collector would take a tenth of the compiler's time
    try:
        if not is_tuned():
            return _stock(function, kinds, key)
        try:
            return _tuned(function, batch_of_one, kinds, key)
        except Exception as error:
            compiled = _stock(function, kinds, key)  # which raises if the function is at fault
            warnings.warn(
                f"itn-gym's tuned compiler failed ({type(error).__name__}), so numba is used as it "
                "comes. Results are the same; set ITN_GYM_STOCK_NUMBA=1 to skip the attempt",
                stacklevel=1,
            )
            return compiled
    finally:
        if was_collecting:
            gc.enable()


def _tuned(
    function: Callable[..., Any], batch_of_one: tuple[str, ...], kinds: tuple[Any, ...], key: str
) -> Callable[..., Any]:
    from itn_gym.jit.tuned import compiler, files, references

    # Machine code is found by name, and numba's names would not tell a function's forms apart.
    twin = linked(function, compiler.options, f"_{digest((key, batch_of_one))}")
    dispatcher = numba.njit(**compiler.options(batch_of_one=batch_of_one))(twin)
    with event.install_listener("numba:compile", _Announcer(files.enable_cache(dispatcher))):
        return dispatcher.compile(tuple(map(references.by_reference, kinds)))


def _stock(function: Callable[..., Any], kinds: tuple[Any, ...], key: str) -> Callable[..., Any]:
    # numba's cache goes by the function's name and file, and would miss an edit of another file.
    twin = linked(function, stock_options, f"_stock_{key}")

    def compiled(is_cached: bool) -> Callable[..., Any]:
        with event.install_listener("numba:compile", _Announcer(is_cached)):
            return numba.njit([kinds], cache=is_cached, **stock_options())(twin)

    with suppress(Exception):  # no folder is writable, or a cached file is damaged
        return compiled(is_cached=True)
    return compiled(is_cached=False)


def stock_options(**_: Any) -> dict[str, Any]:
    """Kernels are serial: numba's thread pool beside torch kills forked children."""
    return {"nogil": True, "error_model": "numpy"}


class _Announcer(event.Listener):
    """Says once per process that a pause is the compiler's."""

    said = False

    def __init__(self, is_cached: bool) -> None:
        self.outlook = "set NUMBA_CACHE_DIR to a new, writable folder to do this only once"
        if is_cached:
            self.outlook = "later runs load it from the cache"

    def on_start(self, _: Any) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            text = f"itn-gym: compiling kernels, which takes some seconds; {self.outlook}."
            print(text, file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass
