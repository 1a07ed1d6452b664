"""How kernels are compiled and called."""

import gc
import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import unliteral

from itn_gym.errors import ITNError
from itn_gym.sim.jit_cache import digest, enable_cache
from itn_gym.sim.jit_compiler import Promises, compiler_for
from itn_gym.sim.jit_references import by_reference, pinned

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels are serial: numba's thread pool beside torch kills forked children. Without numba's
# runtime (_nrt) arrays are not reference-counted, which would be most of a small step's time.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function, *, is_tight: bool = False) -> Function:
    """Compile a function that allocates nothing, for other kernels to call. It is always inlined.

    A named tuple of more than five fields that comes from Python can only be read by name.
    """
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = _dispatcher(
        function, Promises(is_tight), no_cpython_wrapper=True, forceinline=True
    )
    # Or numba would compile it anew for each constant that it is called with.
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: typed(tuple(map(unliteral, kinds)), named)
    return cast(Function, dispatcher)


def tight_kernel(function: Function) -> Function:
    """A quicker :func:`kernel`, for two promises.

    No index is negative. And an element that is written through an array argument is reached
    through no other argument. ``NUMBA_BOUNDSCHECK=1`` checks the first.
    """
    return kernel(function, is_tight=True)


class Entry:
    """A kernel for Python to call, cached on disk where that is possible.

    Compiled code trusts its arguments, so each call checks them, at about 0.3 us an array. An array
    that is read-only, unaligned or not in C order is passed as a copy, and other dtypes get code of
    their own. Shapes and indices are the caller's to check.

    ``alone`` compiles the function for a batch of one, which drops its inner loops. It names the
    arguments whose arrays all have a last axis of length 1.

    ``has_long_loops`` lets the compiler unroll them, which doubles its time and slows short loops.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        alone: tuple[str, ...] = (),
        has_long_loops: bool = False,
    ) -> None:
        self._function = function
        self._promises = Promises(alone=alone, has_long_loops=has_long_loops)
        self._compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        if compiled := self._compiled.get(_types(arguments)):
            return compiled(*arguments)
        copies: list[tuple[np.ndarray, np.ndarray]] = []
        arguments = _conformed(arguments, copies)
        result = self._compiled_for(arguments)(*arguments)
        for original, copy in copies:
            if copy.astype(original.dtype).tobytes() != original.tobytes():
                if not original.flags.writeable:
                    raise self._unfit("is read-only")
                original[...] = copy
        return result

    def bind(self, *arguments: Any, later: tuple[Any, ...]) -> Callable[..., Any]:
        """The kernel with its first arguments checked once and fixed, for a hot path.

        The rest is never checked: it must have the types of ``later``, with arrays that are aligned
        and in C order. Do not pickle the result; bind again.
        """
        if compiled := self._compiled.get(_types((*arguments, *later))):
            return partial(compiled, *map(pinned, arguments))
        copies: list[tuple[np.ndarray, np.ndarray]] = []
        everything = _conformed((*arguments, *later), copies)
        if copies:
            raise self._unfit("is read-only, unaligned or not in C order")
        return partial(self._compiled_for(everything), *map(pinned, everything[: len(arguments)]))

    def given(self, *fixed: Any) -> Callable[..., Any]:
        """The kernel with its first arguments checked once and fixed, and the rest in each call."""
        known: dict[tuple[Any, ...], Callable[..., Any] | None] = {}
        pins = tuple(map(pinned, fixed))

        def call(*rest: Any) -> Any:
            if compiled := known.get(types := _types(rest)):
                return compiled(*pins, *rest)
            result = self(*fixed, *rest)
            known[types] = self._compiled.get(_types((*fixed, *rest)))
            return result

        return call

    def _compiled_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        with global_compiler_lock:  # or each thread would compile it
            if (types := _types(arguments)) not in self._compiled:
                self._compiled[types] = _compile(self._function, self._promises, arguments)
        return self._compiled[types]

    def _unfit(self, fault: str) -> ITNError:
        name = self._function.__name__.strip("_")
        return ITNError(f"an array that `{name}` works on {fault}; pass a copy made by np.array()")


def _types(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that compiled code assumes of these values."""
    types: list[Any] = [type(values)]
    for value in values:
        if type(value) is np.ndarray:
            types += value.dtype, value.ndim, value.flags.carray
        else:
            types.append(_types(value) if isinstance(value, tuple) else type(value))
    return tuple(types)


def _conformed(value: Any, copies: list[tuple[np.ndarray, np.ndarray]]) -> Any:
    """The value in plain numbers and arrays. ``copies`` gets each array that had to be copied."""
    if isinstance(value, tuple):
        items = [_conformed(item, copies) for item in value]
        return getattr(value, "_make", tuple)(items)
    if isinstance(value, np.ndarray):
        if value.flags.carray and value.dtype.isnative:
            return np.asarray(value)
        copies.append((value, np.array(value, value.dtype.newbyteorder("="), order="C")))
        return copies[-1][1]
    return value.item() if isinstance(value, np.signedinteger | np.float64 | np.bool_) else value


def _dispatcher(function: Callable[..., Any], promises: Promises, **options: bool) -> Any:
    return numba.njit(**_OPTIONS, **options, pipeline_class=compiler_for(promises))(function)


def _with_attributes(value: Any) -> Any:
    """Kernels read a record's fields as attributes, which in Python takes a ``recarray``."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_with_attributes, value))
    return value.view(np.recarray) if isinstance(value, np.ndarray) and value.dtype.names else value


def _renamed(function: Any, suffix: str) -> Any:
    """Machine code is found by name, and numba's names would not tell an entry's forms apart."""
    parts = function.__code__, function.__globals__, None, function.__defaults__
    twin = FunctionType(*parts, function.__closure__)
    twin.__qualname__ = f"{function.__qualname__}_{suffix}"
    return twin


def _compile(
    function: Callable[..., Any], promises: Promises, arguments: tuple[Any, ...]
) -> Callable[..., Any]:
    if numba.config.DISABLE_JIT:
        return lambda *values: function(*_with_attributes(values))
    dispatcher = _dispatcher(_renamed(function, digest((promises, _types(arguments)))), promises)
    if enable_cache(dispatcher, _types(arguments)):
        outlook = "later runs load it from the cache"
    else:
        outlook = "set NUMBA_CACHE_DIR to a writable folder to do this only once"
    kinds = tuple(by_reference(numba.typeof(argument)) for argument in arguments)
    was_collecting = gc.isenabled()
    gc.disable()  # the collector would take a tenth of the compiler's time
    try:
        with event.install_listener("numba:compile", _Announcer(outlook)):
            return dispatcher.compile(kinds)
    finally:
        if was_collecting:
            gc.enable()


class _Announcer(event.Listener):
    """Says once per process that a pause is the compiler's."""

    said = False

    def __init__(self, outlook: str) -> None:
        self.outlook = outlook

    def on_start(self, _: Any) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            print(
                f"itn-gym: compiling kernels, which takes some seconds; {self.outlook}.",
                file=sys.stderr,
            )

    def on_end(self, _: Any) -> None:
        pass
